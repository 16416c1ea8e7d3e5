"""Training examples, read from the datasets as they are needed.

What a step sees depends only on the seed and the step's number, so a run can resume anywhere.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController
from torch.utils.data import DataLoader
from torch.utils.data import Dataset as TorchDataset

from simgen.dataset.dataset import Dataset, case_path
from simgen.errors import InputError
from simgen.memory import free_memory
from simgen_train.fitting.processes import Processes
from simgen_train.models.example import Example
from simgen_train.models.model import Feed

CACHE_BYTES = 5 << 30  # about 11,000 cases of 128 × 128; the rest are read again at each turn

Entry = tuple[Dataset, int]
_Key = tuple[int, int]  # epoch, image


def entries(datasets: Sequence[Dataset], split: str, cases: int | None) -> list[Entry]:
    """The cases of a split, among the first `cases` of each dataset."""
    return [(d, n) for d in datasets for n in d.split(split) if cases is None or n < cases]


class Stream(TorchDataset[Example | InputError]):
    """`workers` processes read ahead; with none, this one reads."""

    def __init__(
        self, cases: Sequence[Entry], feed: Feed, batch: int, seed: int, workers: int = 0
    ) -> None:
        self.cases, self.feed, self.batch = cases, feed, batch
        self.seed, self.workers = seed, workers
        self.images = len(cases) * feed.images_per_case
        self.steps_per_epoch = -(-self.images // batch)
        self._cache: dict[int, list[Any]] = {}
        self._room = min(CACHE_BYTES, free_memory() // 4) // max(1, workers)

    def batches(self, start: int, stop: int, processes: Processes) -> Iterator[list[Example]]:
        """This process's share of the steps from `start` up to `stop`."""
        keys = (batch[processes.rank :: processes.count] for batch in self._keys(start, stop))
        loader = DataLoader(self, batch_sampler=keys, num_workers=self.workers, collate_fn=list)
        for batch in loader:
            for example in batch:
                if isinstance(example, InputError):
                    raise example
            yield batch

    def __getitem__(self, key: _Key) -> Example | InputError:
        """An error is returned, since a worker would wrap a raised one in its traceback."""
        case, image = divmod(key[1], self.feed.images_per_case)
        with _THREADS.limit(limits=1, user_api="blas"):  # NumPy's threads would fight torch's
            try:
                examples = self._cache.get(case) or self._read(case)
            except InputError as error:
                return error
            drawn = self.feed.draw(examples, image, np.random.default_rng([self.seed, 1, *key]))
        # A tensor that a worker sends holds a file descriptor for as long as the worker keeps it.
        return Example(**{name: values.clone() for name, values in vars(drawn).items()})

    def _keys(self, start: int, stop: int) -> Iterator[list[_Key]]:
        size, order = self.batch, None
        for step in range(start, stop):
            epoch, place = divmod(step, self.steps_per_epoch)
            if order is None or place == 0:
                order = np.random.default_rng([self.seed, 0, epoch]).permutation(self.images)
            batch = order.take(range(place * size, (place + 1) * size), mode="wrap")
            yield [(epoch, int(image)) for image in batch]

    def _read(self, case: int) -> list[Any]:
        dataset, number = self.cases[case]
        sample = dataset[number]
        try:
            examples = self.feed.examples(sample)
        except InputError as error:
            raise InputError(f"{case_path(dataset.folder, number)}: {error}") from None
        size = sum(example.nbytes for example in examples)
        if size <= self._room:
            self._cache[case], self._room = examples, self._room - size
        return examples


_THREADS = ThreadpoolController()
