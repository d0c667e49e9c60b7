"""Refit the weights of the evidence and the calibration of method `joint`, on sets whose true trees are known."""

import argparse
import os
import sys
from pathlib import Path

from duorec.dataset.reference_set import ReferenceSet
from duorec.evidence.weights import WEIGHTS_FILE
from duorec.methods.joint.tempering import CALIBRATION_FILE
from duorec.runtime import process
from duorec.runtime.parallel import Workers
from duorec.training.joint_constants import NEWTON_STEPS, fit_joint_constants, write_joint_constants


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="a reference set with true trees")
    parser.add_argument(
        "--real",
        nargs="+",
        type=Path,
        default=[],
        metavar="FOLDER",
        help="a reference set whose trees are only better estimates, and not the truth",
    )
    parser.add_argument("--steps", type=int, default=NEWTON_STEPS, help="Newton steps (default: %(default)s)")
    parser.add_argument("--cores", type=int, default=os.cpu_count() or 1, help="worker processes (default: all cores)")
    parser.add_argument("--out", type=Path, help="a folder for the two JSON files (default: replace those that ship)")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    weights_file = WEIGHTS_FILE
    calibration_file = CALIBRATION_FILE
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
        weights_file = arguments.out / WEIGHTS_FILE.name
        calibration_file = arguments.out / CALIBRATION_FILE.name
    with_true_trees = [ReferenceSet.read(folder) for folder in arguments.folders]
    without_true_trees = [ReferenceSet.read(folder) for folder in arguments.real]
    constants = fit_joint_constants(
        with_true_trees + without_true_trees,
        Workers(arguments.cores),
        sets_without_true_trees=[reference.name for reference in without_true_trees],
        newton_steps=arguments.steps,
    )
    write_joint_constants(constants, weights_file, calibration_file)


if __name__ == "__main__":
    process.tune_interpreter()
    sys.exit(process.guarded(main))
