"""The noise model that the options ``sigma``, ``lengthscale`` and ``nu`` name."""

from fmra.errors import OptionError, blaming
from fmra.model.noise import MaternNoise, Noise, SquaredExponentialNoise, WhiteNoise


def noise_model(sigma: float | None, lengthscale: float | None, nu: float | None) -> Noise | None:
    """The model, if they name one."""
    if nu is not None and lengthscale is None:
        raise OptionError(
            "--nu needs --sigma and --lengthscale. Give all three, or leave it out.",
            ("nu", "sigma", "lengthscale"),
        )
    if sigma is None:
        if lengthscale is not None:
            raise OptionError(
                "--lengthscale needs --sigma. Give both, or leave it out.", ("lengthscale", "sigma")
            )
        return None
    # Each model has one parameter more than the last, so a fault lies in that one.
    with blaming("sigma"):
        noise: Noise = WhiteNoise(sigma)
    if lengthscale is not None:
        with blaming("lengthscale"):
            noise = SquaredExponentialNoise(sigma, lengthscale)
        if nu is not None:
            with blaming("nu"):
                noise = MaternNoise(sigma, lengthscale, nu)
    return noise
