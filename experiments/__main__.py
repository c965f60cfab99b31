"""Run every experiment: python -m experiments [DATA_FOLDER]

The data folder is as for ``load_physionet``. Tables are printed, and figures are drawn into
experiments-output/.
"""

import os
import sys
from importlib import import_module

CLASSIFIERS = ("classifiers", "af_detection", "af_episodes", "cautions")
METHODS = ("filter_table", "null_cohorts", "masking", "ecg", "ppg")
PAPERS = ("hoertenhuber", "piskorski", "moharreri", "platisa", "yan", "searches")
TIMINGS = ("speed", "scaling", "cohort_size", "waiting")

if __name__ == "__main__":
    if len(sys.argv) > 1:
        os.environ["POINCARE_HRV_DATA"] = sys.argv[1]
    for name in CLASSIFIERS + METHODS + PAPERS + TIMINGS:
        print(f"\n===== {name}", flush=True)
        import_module(f"{__package__}.{name}").main()
