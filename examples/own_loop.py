"""A plain training loop, with none of our trainer.

python examples/own_loop.py datasets/field 10
"""

import sys

import torch
from own_network import build
from torch.utils.data import DataLoader
from torchvision.ops import box_convert
from torchvision.transforms import v2

import simgen
from simgen_train import TorchDataset, collate


def train(data: str, epochs: int) -> torch.nn.Module:
    flips = v2.Compose([v2.RandomHorizontalFlip(), v2.RandomVerticalFlip()])
    cases = TorchDataset(data, "train", transforms=flips)
    network = build(channels=cases.channels)
    optimiser = torch.optim.AdamW(network.parameters(), lr=0.002)
    for epoch in range(epochs):
        for images, targets in DataLoader(cases, batch_size=4, shuffle=True, collate_fn=collate):
            loss = sum(network(images, targets).values())
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        print(f"epoch {epoch + 1}: loss {loss.item():.3f}")
    return network.eval()


@torch.no_grad()
def predict(network: torch.nn.Module, data: str) -> list[dict]:
    """On the test split, as a COCO result list."""
    detections = []
    for image, target in TorchDataset(data, "test"):
        (found,) = network([image])
        boxes = box_convert(found["boxes"], "xyxy", "xywh").tolist()
        detections += [
            {"image_id": target["image_id"], "category_id": 1, "bbox": box, "score": score}
            for box, score in zip(boxes, found["scores"].tolist(), strict=True)
        ]
    return detections


if __name__ == "__main__":
    torch.manual_seed(0)
    data, epochs = sys.argv[1], int(sys.argv[2])
    detections = predict(train(data, epochs), data)
    print(f"AP50 {simgen.score(data, detections).scores['ap50']:.2f}")
