"""The batches of a training run: stored cases, examples of a stream, or half of each.

What a step sees depends only on the seed and the step's number, so a run can resume anywhere. With
a stream it also depends on the number of workers, since each has its own.

An example costs more to simulate than to learn from, and a network needs many parts. So each part
of the stream serves few examples, and each example is shown several times, varied anew.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController
from torch.utils.data import DataLoader
from torch.utils.data import Dataset as TorchDataset

from simgen.datasets.dataset import Dataset, case_path
from simgen.datasets.recipes.recipe import Recipe
from simgen.datasets.sample import Sample
from simgen.datasets.stream import ExampleStream, most_pixels
from simgen.errors import InputError
from simgen.memory import free_memory
from simgen_train.devices import Processes
from simgen_train.inputs.example import Example
from simgen_train.models.model import ExampleMaker

CACHE_BYTES = 5 << 30  # about 3,500 cases of 128 × 128; the rest are read again at each turn

_EXAMPLES_A_PART = 6
_SHOWINGS = 8  # of each example, on average
_KEPT_SHARE = 1 / 6  # of a run: for so long an example can be shown again
_MIXED_SHARE = 0.88  # of a run; in the rest, each example is shown by itself
_KEPT_PIXELS = 6144 * 128**2  # of all those examples, at most
_AHEAD = 32  # examples that a worker makes in advance, since a new part holds it up

Entry = tuple[Dataset | list[Sample], int]


class _Stored(NamedTuple):
    epoch: int
    image: int


class _Fresh(NamedTuple):
    lane: tuple[int, int]  # the rank and the worker
    number: int


def entries(
    datasets: Sequence[Dataset], split: str, cases: int | None
) -> list[tuple[Dataset, int]]:
    """The cases of a split, among the first `cases` of each dataset."""
    return [(d, n) for d in datasets for n in d.split(split) if cases is None or n < cases]


class Batches(TorchDataset[Example | InputError]):
    """`workers` processes read or simulate ahead; with none, this one does."""

    def __init__(
        self,
        cases: Sequence[tuple[Dataset, int]],
        recipes: Sequence[Recipe],
        maker: ExampleMaker,
        batch: int,
        seed: int,
        workers: int = 0,
    ) -> None:
        self.cases, self.recipes, self.maker, self.batch = cases, recipes, maker, batch
        self.seed, self.workers = seed, workers
        self.images = len(cases) * maker.images_per_case
        self._stored = 0 if not cases else batch // 2 if recipes else batch  # in each batch
        if cases and not self._stored:
            raise InputError("model.batch: should be 2 or more, to mix data= with recipe=")
        self.steps_per_epoch = -(-self.images // (self._stored or 1))
        self._cache: dict[int, list[Any]] = {}
        self._room = min(CACHE_BYTES, free_memory() // 4) // max(1, workers)
        self._lanes: dict[tuple[int, int], Iterator[Sample]] = {}

    def fresh(self, processes: Processes) -> int:
        """How many new examples each process takes from the stream in a step."""
        return -(-(self.batch - self._stored) // (_SHOWINGS * processes.count))

    def of_steps(self, start: int, stop: int, processes: Processes) -> Iterator[list[Example]]:
        """This process's share of the steps from `start` up to `stop`, the run's last."""
        fresh, share = (
            self.fresh(processes),
            len(range(processes.rank, self.batch, processes.count)),
        )
        most = _KEPT_PIXELS // (most_pixels(self.recipes) * fresh * processes.count) if fresh else 0
        kept_steps = min(int(_KEPT_SHARE * stop), most)
        kept: deque[Example] = deque(maxlen=(kept_steps + 1) * fresh)
        first = max(0, start - kept_steps)  # a resumed run simulates those examples again
        keys = self._keys(first, stop, processes)
        loader = DataLoader(
            self,
            batch_sampler=keys,
            num_workers=self.workers,
            collate_fn=list,
            prefetch_factor=max(2, _AHEAD // (self._stored + fresh)) if self.workers else None,
        )
        for step, batch in enumerate(loader, first):
            for example in batch:
                if isinstance(example, InputError):
                    raise example
            stored = len(batch) - fresh
            batch[stored:] = map(_own, batch[stored:])
            kept.extend(batch[stored:])
            rng = np.random.default_rng([self.seed, 4, processes.rank, step])
            while len(batch) < share:
                batch.append(kept[rng.integers(len(kept))])
            if step >= start:
                others = kept if step < _MIXED_SHARE * stop else ()
                varied = [self.maker.varied(each, rng, others) for each in batch[stored:share]]
                yield batch[:stored] + varied

    def __getitem__(self, key: _Stored | _Fresh) -> Example | InputError:
        """An error is returned, since a worker would wrap a raised one in its traceback."""
        with _THREADS.limit(limits=1, user_api="blas"):  # NumPy's threads would fight torch's
            try:
                return self._fresh(*key) if isinstance(key, _Fresh) else self._from_store(*key)
            except InputError as error:
                return error

    def _keys(self, start: int, stop: int, processes: Processes) -> Iterator[list[Any]]:
        """The loader deals the steps out to its workers in turn, so each keeps to one lane."""
        size, order, lanes = self._stored, np.zeros(0, int), max(1, self.workers)
        fresh = self.fresh(processes)
        for step in range(start, stop):
            epoch, place = divmod(step, self.steps_per_epoch or stop)
            if step == start or place == 0:
                order = np.random.default_rng([self.seed, 0, epoch]).permutation(self.images)
            batch = order.take(np.arange(place * size, (place + 1) * size), mode="wrap")
            turn, lane = divmod(step, lanes)
            yield [
                *(_Stored(epoch, int(image)) for image in batch[processes.rank :: processes.count]),
                *(_Fresh((processes.rank, lane), turn * fresh + n) for n in range(fresh)),
            ]

    def _fresh(self, lane: tuple[int, int], number: int) -> Example:
        if lane not in self._lanes:
            stream = ExampleStream(
                self.recipes, self.seed, (*lane, max(1, self.workers)), _EXAMPLES_A_PART
            )
            self._lanes[lane] = stream.samples(number)
        rng = np.random.default_rng([self.seed, 3, *lane, number])
        examples = self.maker.examples(next(self._lanes[lane]), once=True)
        return self.maker.draw(examples, int(rng.integers(self.maker.images_per_case)), rng)

    def _from_store(self, epoch: int, number: int) -> Example:
        case, image = divmod(number, self.maker.images_per_case)
        examples = self._cache.get(case) or self._read(case)
        rng = np.random.default_rng([self.seed, 1, epoch, number])
        return _own(self.maker.varied(self.maker.draw(examples, image, rng), rng))

    def _read(self, case: int) -> list[Any]:
        dataset, number = self.cases[case]
        sample = dataset[number]
        try:
            examples = self.maker.examples(sample)
        except InputError as error:
            raise InputError(f"{case_path(dataset.folder, number)}: {error}") from None
        size = sum(example.nbytes for example in examples)
        if size <= self._room:
            self._cache[case], self._room = examples, self._room - size
        return examples


def _own(example: Example) -> Example:
    """A copy, since a tensor that a worker sends holds a file descriptor wherever it is kept."""
    return Example(**{name: values.clone() for name, values in vars(example).items()})


_THREADS = ThreadpoolController()
