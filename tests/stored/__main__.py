import pickle
from pathlib import Path

import numpy as np

from skcare._estimators.storage import FORMAT
from skcare.noise import MovingAverageNoise
from skcare.simulate import simulate_ar1
from tests.stored import answers, build
from tests.truth import PHI

if __name__ == "__main__":
    folder = Path(__file__).parent / f"format{FORMAT}"
    folder.mkdir()
    values = simulate_ar1(430, PHI, MovingAverageNoise(coefs=[0.3]), random_state=0) + 3
    np.save(folder / "values.npy", values)
    for name, fitted in build(values).items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(fitted, protocol=4))
        np.savez_compressed(folder / f"{name}.npz", *(np.asarray(answer, float) for answer in answers(fitted, values)))
