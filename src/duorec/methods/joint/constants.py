"""Written by scripts/fit_joint_constants.py. Do not edit.

Fitted on half of: cyano, simphy, jprime, simulated, coalescent_single, coalescent_multi, cyano_real.
"""

EVIDENCE = {
    "both_1": 1.02,
    "both_support": -2.36,
    "both_certainty": 1.76,
    "both_length": -1.57,
    "both_local_length": 1.59,
    "both_changes": -0.41,
    "both_support_length": 3.86,
    "both_ease": 0.3,
    "both_ease_certainty": -0.9,
    "length_1": -0.14,
    "length_local_length": 0.28,
    "length_changes": 0.66,
    "length_clean_changes": 2.33,
    "support_1": 0.78,
    "support_support": -1.15,
    "support_certainty": 3.07,
    "shared_agreeing_1": 2.09,
    "shared_agreeing_stem": 1.22,
    "shared_agreeing_changes": -1.36,
    "shared_winning_1": -4.22,
    "shared_winning_stem": 2.43,
    "shared_winning_changes": 3.03,
    "new_agreeing_1": 0.01,
    "new_agreeing_stem": -0.79,
    "new_agreeing_changes": -0.13,
    "new_winning_1": -0.77,
    "new_winning_stem": 0.97,
    "new_winning_changes": 3.93,
}
CALIBRATION = (-1.687, 0.48, 0.2, 0.5, 0.052)
CALIBRATION_WITH_ALIGNMENTS = (-1.046, 0.501, 0.016, 0.324, 0.645)
