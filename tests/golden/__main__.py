import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from golden import CHAINS, cases, compute, path_of

for chain in sys.argv[1:] or CHAINS:
    for case in cases(chain):
        with TemporaryDirectory() as folder:
            path_of(chain, case).parent.mkdir(exist_ok=True)
            np.savez_compressed(path_of(chain, case), **compute(chain, case, Path(folder)))
        print(path_of(chain, case).name)
