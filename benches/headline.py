"""The README's figures and its chart, from one run. Each peer has its best options, and all parameters are secure.

headline.py MODELS-FOLDER
"""

import sys
import warnings
from pathlib import Path

import chart
import deep
import models
import noise
import shallow
from rows import ROOT

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    panels = {
        "Trained models on Lattigo,\nagainst stock HEIR": models.table(Path(sys.argv[1])),
        "BFV on SEAL, against eager\nwith SEAL's own modulus": noise.speed(),
        "Shallow CKKS on SEAL,\nagainst eager": shallow.goal(),
        "Deep CKKS on Lattigo,\nagainst stock HEIR": deep.secure(),
    }
    chart.draw(panels, ROOT / "docs" / "gains.svg")
