"""Check a copy that was installed with no extras. The argument is the folder of examples."""

import subprocess
import sys
from pathlib import Path

import astropy_gauss2pos as g2p

examples, package = Path(sys.argv[1]), Path(g2p.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()


def command(*arguments):
    program = Path(sys.executable).with_name("gauss2pos")
    return subprocess.run([program, *arguments], capture_output=True, text=True)


assert " 1.5236" in command("positions", examples / "mars.csv").stdout
assert "[plot]" in command("positions", examples / "mars.csv", "--plot", "mars.png").stderr
assert "Niobe" in command("ephemeris", examples / "asteroids.csv", "--time", "2023-01-01").stdout

fit = g2p.fit_orbit(g2p.read_observations(examples / "ceres_1801.csv"), planets=True)
assert fit.verdict == "good"
features = {"poliastro": fit.orbit.to_poliastro, "plot": lambda: g2p.plotting.plot_residuals(fit)}
for extra, feature in features.items():
    try:
        feature()
    except g2p.MissingExtraError as error:
        assert f"[{extra}]" in str(error), error
    else:
        raise AssertionError(f"the extra {extra} is installed")
