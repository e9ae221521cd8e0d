"""An executor and a survey for the tests of many mocks."""

import pickle
from concurrent.futures import Executor, Future

import numpy as np


class Pickling(Executor):
    """Runs each task on a copy of its arguments, as another process would."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*pickle.loads(pickle.dumps(arguments))))
        return future


def sky(seed, number):
    rng = np.random.default_rng(seed)
    dec = np.degrees(np.arcsin(rng.uniform(0, 0.8, number)))
    return np.c_[rng.uniform(100, 190, number), dec, np.cbrt(rng.uniform(0.05**3, 0.15**3, number))]
