"""Has a server score its features, and shows it neither them nor the score. Needs `pip install '.[seal]'`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import relin_opt
from model import FEATURES, program, score

features = np.random.default_rng(1).uniform(-1, 1, FEATURES)
# A run on typical data checks the result, and the keys then get the parameters that it has found.
program.run(features)
keys = program.keys()

# The folder stands for the network. The secret key never goes there.
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    keys.public.save(folder / "public")
    keys.public.encrypt(features).save(folder / "query")
    subprocess.run([sys.executable, Path(__file__).with_name("server.py"), folder], check=True)
    ((probability,),) = keys.decrypt(relin_opt.load(folder / "answer"))

print(f"encrypted: {probability:.4f}")
print(f"NumPy:     {score(features):.4f}")
np.testing.assert_allclose(probability, score(features), atol=1e-3)
