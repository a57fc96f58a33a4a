"""The fast path for the sphere.

On the unit sphere exp(i k . x) = 4 pi sum_lm i^l j_l(|k|) Y_lm(k / |k|)* Y_lm(x), and
the spherical Bessel function j_l(|k|) dies once l passes |k|. So add up the waves'
harmonic coefficients, and evaluate the few harmonics on the grid.
"""

from functools import lru_cache
from math import ceil

import numpy as np
from scipy import special

from lkc_core.compiled import kernel, use_widest_vectors
from lkc_core.domains.sphere import LatLonSphere
from lkc_core.errors import InputError, check_count
from lkc_core.simulate.bands import LINES, Seed, draw_waves
from lkc_core.simulate.grid import bandwidth
from lkc_core.simulate.phases import cosines_and_sines
from lkc_core.simulate.spectrum import CovModel, radial_spectrum

_MAX_REACH = 100  # beyond this the Legendre recurrence underflows in single precision
_NEGLIGIBLE_TERM = 1e-5
_VECTOR_WIDTH = 32
_TINY = 1e-30
_UNDERFLOWS = 1e-15  # products of such numbers would take the CPU's slow path


def sample_sphere(
    model: CovModel,
    sphere: LatLonSphere,
    n_fields: int,
    rng: Seed = None,
    *,
    lines: int = LINES,
    harmonics: int = 1,
) -> np.ndarray:
    """Independent turning-bands fields on the unit sphere, with chordal distance.

    Parameters
    ----------
    model : gstools.CovModel
        A smooth model in three dimensions.
    sphere : LatLonSphere
        The sites.
    n_fields : int
        How many to draw.
    rng : int, SeedSequence, Generator or None
        The first field is the one that `TurningBands` gives for this seed, to 1e-4 SD.
    lines, harmonics : int
        As for `TurningBands`.

    Returns
    -------
    ndarray of float32, shape (n_fields, n_lat, n_lon)
        Gaussian fields of mean 0.

    Raises
    ------
    InputError
        If the model's fields have no derivative.
    """
    radial_spectrum(model)
    if model.dim != 3:
        raise InputError(f"The model has dim={model.dim}; the sphere lies in space, so use dim=3.")
    generator, count = np.random.default_rng(rng), check_count("n_fields", n_fields, 1)
    batches = draw_waves(model, generator, lines, harmonics, count)
    return np.concatenate([_draw_fields(*waves, sphere) for waves in batches])


def _draw_fields(vectors: np.ndarray, amplitudes: np.ndarray, sphere: LatLonSphere) -> np.ndarray:
    """The sums of waves with vectors (fields, 3, waves) and amplitudes (fields, waves)."""
    sizes = np.sqrt(np.einsum("fdj,fdj->fj", vectors, vectors))
    if (sizes[:, 1:] < sizes[:, :-1]).any():  # they are drawn in order, unless reshaped since
        order = np.argsort(sizes)
        sizes, amplitudes = (np.take_along_axis(x, order, 1) for x in (sizes, amplitudes))
        vectors = np.take_along_axis(vectors, order[:, None], 2)
    too_short = sizes > _MAX_REACH
    fields = _synthesise(
        np.divide(vectors[..., ::-1], np.maximum(sizes, _TINY)[:, None, ::-1], dtype=np.float32),
        np.minimum(sizes[:, ::-1], _MAX_REACH),
        np.where(too_short, 0, amplitudes)[:, ::-1].astype(np.complex64),
        sphere.shape,
    )
    for field, wave in np.argwhere(too_short):
        phases = np.tensordot(vectors[field, :, wave], sphere.points, 1)
        fields[field] += (amplitudes[field, wave] * np.exp(1j * phases)).real
    return fields


def _synthesise(
    units: np.ndarray, sizes: np.ndarray, amplitudes: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """The same through harmonics, for waves whose wave numbers `sizes` fall."""
    reach = ceil(sizes[:, 0].max())
    nodes, quadrature, least_size, recurrence = _expansion(reach)
    # A degree skips the waves that are too long to matter, but keeps whole vector registers.
    needed = np.searchsorted(-sizes.max(axis=0), -least_size, "right")
    active = np.minimum(-(-needed // _VECTOR_WIDTH) * _VECTOR_WIDTH, sizes.shape[1])
    coefficients = np.zeros((len(sizes), len(active), 2, len(active)), np.float32)
    for f in range(len(sizes)):
        bessels = quadrature @ cosines_and_sines(nodes, sizes[f], reach)
        _harmonic_sums(bessels, amplitudes[f], units[f], active, recurrence, coefficients[f])
    legendre, circular = _harmonics_on_grid(reach, shape)
    by_order = coefficients.transpose(1, 2, 0, 3).reshape(len(active), -1, len(active)) @ legendre
    return np.asarray(by_order.reshape(len(circular), -1).T @ circular).reshape(-1, *shape)


@lru_cache(maxsize=32)
def _expansion(reach: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For waves up to `reach`: quadrature for i^l j_l, the least |k| for each l, a recurrence."""
    degrees = np.arange(bandwidth(reach) + 1)
    half = len(degrees) // 2 + 1
    nodes, weights = (x[half:] for x in special.roots_legendre(2 * half))
    by_parity = np.arange(2 * half).reshape(-1, 2).T
    quadrature = special.eval_legendre(by_parity[:, :, None], nodes) * weights
    sizes = np.linspace(0, reach, 200)
    matters = (2 * degrees[:, None] + 1) * np.abs(
        special.spherical_jn(degrees[:, None], sizes)
    ) > _NEGLIGIBLE_TERM
    least_size = sizes[np.maximum(matters.argmax(axis=1) - 1, 0)]
    # P_lm = a z P_(l-1)m - b P_(l-2)m, normalised so that P_00 = 1; on the diagonal, P_mm's scale.
    m, degree = np.meshgrid(degrees, degrees, indexing="ij")
    with np.errstate(all="ignore"):
        a = np.sqrt((4 * degree**2 - 1) / (degree**2 - m**2))
        b = np.where(degree > m + 1, a / np.roll(a, 1, axis=1), 0)
    np.fill_diagonal(a, np.sqrt(np.cumprod(np.append(1, 1 + 0.5 / degrees[1:]))))
    return nodes, quadrature.astype("f4"), least_size, np.array([a, b], "f4")


@lru_cache(maxsize=32)
def _harmonics_on_grid(reach: int, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Legendre functions (m, l, n_lat), and each m's cosine and sine (2 m, n_lon)."""
    sphere, degree = LatLonSphere(*shape), bandwidth(reach)
    legendre = special.sph_legendre_p_all(degree, degree, sphere.colatitudes)[0, :, : degree + 1]
    orders = np.arange(degree + 1)
    angles = np.outer(orders, sphere.longitudes)
    # Undo SciPy's normalisation and sign, and count each m > 0 for -m too.
    scale = np.sqrt(4 * np.pi) * (-1.0) ** orders * np.where(orders, 2, 1)
    circular = scale[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    legendre[np.abs(legendre) < _UNDERFLOWS] = 0
    return legendre.swapaxes(0, 1).astype("f4", "C"), circular.reshape(-1, shape[1]).astype("f4")


@kernel(reorder=True)
def _harmonic_sums(
    bessels: np.ndarray,
    amplitudes: np.ndarray,
    units: np.ndarray,
    active: np.ndarray,
    recurrence: np.ndarray,
    sums: np.ndarray,
) -> None:
    """sums[m, :, l] = sum_j Re(a_j i^l) j_l(|k_j|) P_lm(z_j) (cos m phi_j, sin m phi_j).

    `bessels[l % 2, l // 2]` is the real or imaginary part of i^l j_l. Degree l takes the first
    `active[l]` waves.
    """
    use_widest_vectors()
    n_degrees, n_waves = len(active), len(amplitudes)
    x, y, z = units[0], units[1], units[2]
    for odd, part in enumerate((amplitudes.real.copy(), -amplitudes.imag)):
        for row in bessels[odd]:
            for j in range(n_waves):
                row[j] *= part[j]
    # (x + iy)^m carries both the phase and P_mm's power of sin(theta).
    real, imag = np.ones(n_waves, np.float32), np.zeros(n_waves, np.float32)
    now, before = np.empty(n_waves, np.float32), np.empty(n_waves, np.float32)
    for m in range(n_degrees):
        now[:] = recurrence[0, m, m]
        before[:] = 0
        for degree in range(m, n_degrees):
            following = min(degree + 1, n_degrees - 1)
            a, b = recurrence[0, m, following], recurrence[1, m, following]
            cosine = sine = np.float32(0)
            weights = bessels[degree % 2, degree // 2]
            for j in range(active[degree]):
                value = now[j]
                weighted = weights[j] * value
                cosine += weighted * real[j]
                sine += weighted * imag[j]
                now[j], before[j] = a * z[j] * value - b * before[j], value
            sums[m, 0, degree], sums[m, 1, degree] = cosine, sine
        for j in range(active[m]):
            real[j], imag[j] = real[j] * x[j] - imag[j] * y[j], real[j] * y[j] + imag[j] * x[j]
