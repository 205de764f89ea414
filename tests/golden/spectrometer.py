from helpers import sciamachy, spectra

import l2proc


def overcast(folder):
    return l2proc.process(sciamachy.write(folder))


def broken(folder):
    return l2proc.process(sciamachy.write(folder), config={"science": {"cloud_fraction": 0.85}})


def a_band_alone(folder):
    """Liquid, unknown and ice tops from an aircraft; the last two over the Sahara, and over Antarctica."""
    flight = spectra.dataset([1500.0, 8500, 12000, 4000, 7000], slit=1.1, sensor_altitude=14000.0)
    flight.latitude[3:], flight.longitude[3:] = [25, -80], 10
    return l2proc.process(spectra.write(folder, flight.assign_attrs(sensor_altitude_m=14000)))


CASES = {case.__name__: case for case in (overcast, broken, a_band_alone)}
