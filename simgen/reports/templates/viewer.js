(() => {
  "use strict";
  const root = document.currentScript.parentElement;
  const data = JSON.parse(root.querySelector("script[type='application/json']").textContent);
  const control = (name) => root.querySelector(`[name=${name}]`);
  const picture = root.querySelector(".picture"), plot = root.querySelector("svg");
  const [rows, columns] = data.shape, steps = data.time.length, pixels = rows * columns;
  const zoom = 520 / Math.max(rows, columns), perInputPixel = zoom / data.block;
  const short = (value) => (Number.isFinite(value) ? String(Number(value.toPrecision(3))) : "–");
  let pixel = [rows >> 1, columns >> 1], timer = null, least = data.threshold;
  const isShown = (defect) => control("boxes").checked && defect.score >= least;

  const bytes = Uint8Array.from(atob(data.levels), (letter) => letter.charCodeAt(0));
  const frames = data.time.map((_, step) => Float32Array.from({ length: pixels }, (_, i) => {
    const at = 2 * (step * pixels + i), level = bytes[at] + 256 * bytes[at + 1];
    return level === 65535 ? NaN : data.low[step] + level * data.step[step];
  }));
  // Dividing by it takes out the lamp's pattern and the surface's texture.
  const means = frames[0].map((_, i) => frames.reduce((sum, frame) => sum + frame[i], 0) / steps);

  function paint(canvas, values, low, high) {
    const image = new ImageData(canvas.width, canvas.height);
    values.forEach((value, i) => {
      const level = Math.round(255 * Math.min(1, Math.max(0, (value - low) / (high - low || 1))));
      if (data.colours[level]) image.data.set([...data.colours[level], 255], 4 * i);
    });
    canvas.getContext("2d").putImageData(image, 0, 0);
  }

  function drawFrame(step, chosen) {
    const relative = control("view").value === "relative";
    const values = relative ? frames[step].map((value, i) => value / means[i]) : frames[step];
    const sorted = values.filter(Number.isFinite).sort();
    const [low, high] = [0.002, 0.998].map((share) => sorted[Math.floor(share * sorted.length)]);
    const small = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    paint(small, values, low, high);
    root.querySelector(".low").textContent = short(low);
    root.querySelector(".high").textContent = short(high) + (relative ? "" : ` ${data.unit}`);

    const pen = picture.getContext("2d");
    pen.imageSmoothingEnabled = false;
    pen.clearRect(0, 0, picture.width, picture.height);
    pen.drawImage(small, 0, 0, picture.width, picture.height);
    const ignored = new Path2D();
    ignored.addPath(new Path2D(data.ignored), new DOMMatrix().scale(perInputPixel));
    pen.fillStyle = "#2f80ed8c";
    pen.fill(ignored);
    pen.font = "bold 13px system-ui";
    data.defects.forEach((defect, i) => {
      if (!isShown(defect)) return;
      const weak = defect.score < data.threshold;
      pen.strokeStyle = pen.fillStyle = weak ? "#ff9f1c" : data.found;
      pen.setLineDash(weak ? [4, 3] : []);
      const [x0, y0, x1, y1] = defect.box.map((value) => value * perInputPixel);
      pen.lineWidth = defect === chosen ? 3 : 1;
      pen.strokeRect(x0, y0, x1 - x0, y1 - y0);
      pen.fillText(i + 1, x0, Math.max(12, y0 - 4));
    });
    pen.setLineDash([]);
    if (!chosen) {
      pen.strokeStyle = "#00e5ff";
      pen.lineWidth = 2;
      pen.strokeRect((pixel[1] + 0.5) * zoom - 5, (pixel[0] + 0.5) * zoom - 5, 10, 10);
    }
  }

  function add(tag, attributes, text = "") {
    const node = document.createElementNS(plot.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    plot.append(node);
  }

  // Maps `values` onto the span from `from` to `to`, with round ticks.
  function axis(values, from, to, logarithmic) {
    const known = values.filter(Number.isFinite), warp = logarithmic ? Math.log10 : (v) => v;
    const least = known.length ? Math.min(...known) : 1, most = known.length ? Math.max(...known) : 1;
    const margin = 0.04 * (warp(most) - warp(least)) || 0.5;
    const low = warp(least) - margin, high = warp(most) + margin;
    const ticks = [];
    if (logarithmic && high - low > 0.8) {
      for (let power = Math.floor(low); power < high; power++)
        ticks.push(...(high - low > 3 ? [1] : [1, 2, 5]).map((digit) => digit * 10 ** power));
    } else {
      const rough = (most - least || 1) / 5, decade = 10 ** Math.floor(Math.log10(rough));
      const gap = decade * [1, 2, 5, 10].find((digit) => digit * decade >= rough);
      for (let n = Math.ceil(least / gap); n * gap <= most; n++) ticks.push(n * gap);
    }
    const place = (value) => from + ((to - from) * (warp(value) - low)) / (high - low);
    return { place, ticks: ticks.filter((tick) => warp(tick) >= low && warp(tick) <= high) };
  }

  function drawPanel(lines, top, bottom, title, step, logarithmic) {
    const x = axis(data.time, 60, 510, true);
    const y = axis(lines.flatMap((line) => line.values), bottom, top, logarithmic);
    for (const tick of x.ticks) {
      add("path", { d: `M${x.place(tick)} ${top}V${bottom}`, stroke: "#e4e8ec" });
      add("text", { x: x.place(tick), y: bottom + 15, "text-anchor": "middle" }, short(tick));
    }
    for (const tick of y.ticks) {
      add("path", { d: `M60 ${y.place(tick)}H510`, stroke: "#e4e8ec" });
      add("text", { x: 55, y: y.place(tick) + 4, "text-anchor": "end" }, short(tick));
    }
    add("text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, title);
    // A frame from before the first kept one is marked at the start of the axis.
    const gaps = data.left_out.map((time) => `M${Math.min(510, Math.max(60, x.place(time) || 0))} ${bottom}v-7`);
    add("path", { class: "left-out", d: gaps.join(""), stroke: "#d98e04", "stroke-width": 1.5 });
    add("path", { class: "now", d: `M${x.place(data.time[step])} ${top}V${bottom}`, stroke: "#5a6572" });
    for (const { name, colour, values } of lines) {
      const points = values.flatMap((value, i) =>
        Number.isFinite(value) ? [x.place(data.time[i]), y.place(value)] : []);
      add("polyline", { class: name, points: points.join(" "), fill: "none", stroke: colour, "stroke-width": 2 });
    }
  }

  function drawCurves(step, chosen) {
    const at = pixel[0] * columns + pixel[1];
    const own = (chosen?.curve ?? frames.map((frame) => frame[at])).map((value) => value ?? NaN);
    const sound = (chosen ?? data).sound.map((value) => value ?? NaN);
    const lines = [
      { name: "sound", colour: "#1f77b4", values: sound },
      { name: chosen ? "defect" : "pixel", colour: "#d62728", values: own },
    ];
    const difference = { name: "difference", colour: "#1d232b", values: own.map((v, i) => v - sound[i]) };
    plot.replaceChildren();
    drawPanel(lines, 22, 280, `rise (${data.unit})`, step, ![...own, ...sound].some((v) => v <= 0));
    drawPanel([difference], 305, 430, `difference (${data.unit})`, step, false);
    lines.forEach((line, i) => add("text", { x: 60 + 70 * i, y: 14, fill: line.colour }, `— ${line.name}`));
    if (data.left_out.length) add("text", { x: 200, y: 14, fill: "#a86c00" }, "| frames left out");
    add("text", { x: 510, y: 14, "text-anchor": "end" }, control("defect").selectedOptions[0].text);
    add("text", { x: 285, y: 465, "text-anchor": "middle" }, "time (s)");
    control("reading").textContent =
      `${short(own[step])} ${data.unit}, against ${short(sound[step])} where sound`;
  }

  function draw() {
    const step = Number(control("step").value), chosen = data.defects[control("defect").value];
    control("time").textContent = `${short(data.time[step])} s`;
    drawFrame(step, chosen);
    drawCurves(step, chosen);
  }

  function move(by) {
    control("step").value = (Number(control("step").value) + by + steps) % steps;
    draw();
  }

  control("back").onclick = () => move(-1);
  control("on").onclick = () => move(1);
  control("play").onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(() => move(1), 120);
    control("play").textContent = timer ? "Pause" : "Play";
  };
  control("step").oninput = draw;
  for (const name of ["view", "boxes", "defect"]) control(name).onchange = draw;
  picture.onclick = (event) => {
    const shrink = picture.width / picture.clientWidth / zoom;
    const x = event.offsetX * shrink, y = event.offsetY * shrink;
    const inside = ({ box }) =>
      box[0] <= x * data.block && x * data.block <= box[2] && box[1] <= y * data.block && y * data.block <= box[3];
    const index = data.defects.findIndex((defect) => isShown(defect) && inside(defect));
    const clamp = (value, count) => Math.max(0, Math.min(count - 1, Math.floor(value)));
    pixel = [clamp(y, rows), clamp(x, columns)];
    control("defect").value = index < 0 ? "pixel" : index;
    draw();
  };

  document.addEventListener("threshold", (event) => {
    least = event.detail;
    const options = [...control("defect").options];
    data.defects.forEach((defect, i) => { options[i].disabled = options[i].hidden = defect.score < least; });
    if (control("defect").selectedOptions[0].disabled) options.find((option) => !option.disabled).selected = true;
    draw();
  });
  for (const button of document.querySelectorAll(".candidates button")) {
    button.onclick = () => {
      control("defect").value = button.value;
      draw();
      root.scrollIntoView({ block: "center" });
    };
  }

  picture.width = Math.max(1, Math.round(columns * zoom));
  picture.height = Math.max(1, Math.round(rows * zoom));
  paint(root.querySelector(".bar"), data.colours.map((_, i) => i), 0, 255);
  draw();
})();
