from helpers import sky

import l2proc


def uncalibrated(folder):
    return l2proc.process(sky.write(folder), camera=sky.camera_file(folder))


def calibrated(folder):
    calibration = {"radiance_per_count_per_second": [0.001] * 3, "exposure_seconds": 0.001}
    return l2proc.process(sky.write(folder), camera=sky.camera_file(folder, calibration=calibration))


CASES = {case.__name__: case for case in (uncalibrated, calibrated)}
