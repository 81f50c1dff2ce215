"""MRC, TIFF and FITS files, the order of axes, and clipped values."""

import gzip
import re
import struct
from pathlib import Path

import mrcfile
import numpy as np
import pytest
import tifffile
from astropy.io import fits

import fmra


def save_mrc(path, values, patch=None, **header):
    with mrcfile.new(path, values, overwrite=True) as file:
        file.voxel_size = (2, 3, 5)
        for name, value in header.items():
            file.header[name] = value
    content = bytearray(Path(path).read_bytes())
    for start, words in (patch or {}).items():
        content[start : start + 4 * len(words)] = struct.pack(f"<{len(words)}i", *words)
    Path(path).write_bytes(content)


@pytest.fixture
def counts(images):
    return (100 + 100 * images / images.max()).astype("u1")


@pytest.mark.parametrize(
    ("header", "signed"),
    [
        ({"patch": {152: (1146047817, 0)}}, False),
        ({"patch": {152: (1146047817, 1)}}, True),
        ({"dmin": 90, "dmax": 200}, False),
        ({}, True),
    ],
)
def test_mrc_bytes_are_signed_as_the_header_says(counts, header, signed):
    save_mrc("a.mrcs", counts.view("i1"), **header)
    np.testing.assert_array_equal(fmra.load("a.mrcs"), counts.view("i1") if signed else counts)


@pytest.mark.parametrize("width", [15, 16])
def test_mrc_mode_101_packs_two_values_in_a_byte(counts, width):
    values = counts % 16
    packed = values[..., ::2] + 16 * values[..., 1::2]
    save_mrc("a.mrcs", packed.view("i1"), patch={0: (width,), 12: (101,)})
    np.testing.assert_array_equal(fmra.load("a.mrcs"), values[..., :width])


def test_a_stack_with_x_and_y_exchanged_keeps_its_origin_and_may_be_gzipped(images):
    values = images[:, :, :12].astype("f4")
    sizes = {"mx": 12, "my": 16, "cella": (24, 48, 1), "origin": (10, -20, 0)}
    save_mrc("a.mrcs", values.transpose(0, 2, 1).copy(), mapc=2, mapr=1, **sizes)
    Path("a.mrcs.gz").write_bytes(gzip.compress(Path("a.mrcs").read_bytes()))
    for data in map(fmra.load, ("a.mrcs", "a.mrcs.gz")):
        np.testing.assert_array_equal(data, values)
        np.testing.assert_array_equal(data.axes[0], -20 + 3 * np.arange(16))
        np.testing.assert_array_equal(data.axes[1], 10 + 2 * np.arange(12))
    Path("a.mrcs.gz").write_bytes(Path("a.mrcs.gz").read_bytes()[:-99])
    with pytest.raises(fmra.InputError, match="truncated"):
        fmra.load("a.mrcs.gz")


def append_frames(path, values):
    for frame in values:
        tifffile.imwrite(path, frame, append=True)


TIFFS = {
    "plain": tifffile.imwrite,
    "big-endian": lambda path, x: tifffile.imwrite(path, x, byteorder=">", bigtiff=True),
    "deflate": lambda path, x: tifffile.imwrite(path, x, compression="zlib", metadata=None),
    "tiled": lambda path, x: tifffile.imwrite(path, x, tile=(16, 16), compression="zlib"),
    "imagej": lambda path, x: tifffile.imwrite(path, x, imagej=True),
    "imagej slices": lambda path, x: tifffile.imwrite(
        path, x, imagej=True, metadata={"axes": "ZYX"}
    ),
    "one page": lambda path, x: tifffile.imwrite(path, x, imagej=True, truncate=True),
    "ome": lambda path, x: tifffile.imwrite(path, x, ome=True, metadata={"axes": "TYX"}),
    "appended": append_frames,
}


@pytest.mark.parametrize("form", TIFFS)
def test_tiff_stacks_whole_and_cut_short(counts, form):
    values = 200 * counts.astype("u2")
    TIFFS[form]("a.tif", values)
    data = fmra.load("a.tif")
    np.testing.assert_array_equal(data, values)
    assert data.spacing == 1
    whole = Path("a.tif").read_bytes()
    Path("a.tif").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(fmra.InputError, match="truncated"):
        fmra.load("a.tif")


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_tiff_channels_and_pixel_size(counts, flavour):
    values = counts.reshape(15, 2, 16, 16)
    sizes = {"unit": "um"} if flavour == "imagej" else {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5}
    metadata = {"axes": "TCYX", **sizes}
    tifffile.imwrite("a.tif", values, resolution=(4, 2), metadata=metadata, **{flavour: True})
    data = fmra.load("a.tif")
    np.testing.assert_array_equal(data, values)
    assert (data.channels, data.spacing) == (True, (0.5, 0.25))
    assert data.axis_units[0] in ("um", "µm")


def test_the_colours_of_a_tiff_are_channels(counts):
    values = counts.reshape(10, 3, 16, 16)
    tifffile.imwrite("a.tif", np.moveaxis(values, 1, -1), photometric="rgb", compression="zlib")
    np.testing.assert_array_equal(fmra.load("a.tif"), values)


def test_a_folder_of_frames_is_read_in_its_natural_order(counts):
    Path("movie").mkdir()
    Path("movie/notes.txt").write_text("day 2")
    for number, frame in enumerate(counts):
        tifffile.imwrite(f"movie/frame{number}.tif", frame)
    np.testing.assert_array_equal(fmra.load("movie"), counts)
    tifffile.imwrite("movie/mean.tif", counts[0], software="fmra 1")
    assert "mean.tif: This image is a result of fmra" in fmra.load("movie").warnings[0]
    with pytest.raises(fmra.InputError, match=r"single image.*--axes observation,sample"):
        fmra.load("movie/frame0.tif")
    traces = fmra.load("movie/frame0.tif", axes="observation,sample")
    np.testing.assert_array_equal(traces, counts[0])


def test_several_files_of_slices_are_asked_about(counts):
    for name in ("a.tif", "b.tif"):
        TIFFS["imagej slices"](name, counts)
    with pytest.raises(fmra.InputError, match="--stack for images or --no-stack"):
        fmra.load("a.tif", "b.tif")
    assert fmra.load("a.tif", "b.tif", stack=True).shape == (60, 16, 16)
    assert fmra.load("a.tif", "b.tif", stack=False).shape == (2, 30, 16, 16)


@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz", "tiled.fits"])
def test_fits_scales_blanks_and_axes(traces, name):
    stored = (1000 * traces).astype("i2")
    stored[2, 3] = -32768
    hdu = (fits.CompImageHDU if name == "tiled.fits" else fits.ImageHDU)(stored)
    hdu.header.update(BSCALE=0.001, BZERO=5, BLANK=-32768, BUNIT="Jy")
    hdu.header.update(CTYPE1="FREQ", CUNIT1="MHz", CRPIX1=3, CRVAL1=1420, CDELT1=-0.5)
    hdu.writeto(name)
    data = fmra.load(name)
    np.testing.assert_allclose(data, np.where(stored == -32768, np.nan, stored / 1000 + 5))
    np.testing.assert_allclose(data.axes, [1421 - np.arange(32) / 2])
    assert (data.units, data.axis_names, data.axis_units) == ("Jy", ("freq",), ("MHz",))


def test_fits_frames_and_cubes(counts):
    values = 300 * counts.astype("u2")
    for number, frame in enumerate(values[:3]):
        fits.writeto(f"{number}.fits", frame)
    np.testing.assert_array_equal(fmra.load("0.fits", "1.fits", "2.fits"), values[:3])
    fits.writeto("cube.fits", values)
    np.testing.assert_array_equal(fmra.load("cube.fits"), values)
    Path("cube.fits").write_bytes(Path("cube.fits").read_bytes()[:9000])
    with pytest.raises(fmra.InputError, match="truncated"):
        fmra.load("cube.fits")


@pytest.mark.parametrize("shape", [(2, 8192, 8192), (2, 300, 300, 300)])
def test_oversize_frames_and_volumes_are_refused_unread(shape):
    header = fits.PrimaryHDU(np.zeros((1,) * len(shape), "u1")).header
    header.update({f"NAXIS{axis}": size for axis, size in enumerate(shape[::-1], 1)})
    Path("a.fits").write_text(header.tostring())
    axes = {"axes": "TYX" if len(shape) == 3 else "TZYX"}
    tifffile.imwrite("a.tif", shape=shape, dtype="u1", metadata=axes, photometric="minisblack")
    with mrcfile.new_mmap("a.mrcs", shape) as file:
        Path("a.mrcs.gz").write_bytes(gzip.compress(file.header.tobytes()))
    for name in ("a.fits", "a.tif", "a.mrcs.gz"):
        with pytest.raises(fmra.InputError, match="limits are"):
            fmra.load(name)


def advised(text):
    return re.search(r"--axes ([a-z,]+[a-z])", text)[1]


@pytest.mark.parametrize("suffix", ["npy", "txt"])
@pytest.mark.parametrize("width", [16, 12])
def test_one_image_a_file_is_noticed_and_the_advice_works(images, suffix, width):
    images = images[:, :, :width]
    names = [f"{number}.{suffix}" for number in range(30)]
    for name, image in zip(names, images, strict=True):
        (np.save if suffix == "npy" else np.savetxt)(name, image)
    (warning,) = fmra.load(names).warnings
    data = fmra.load(names, axes=advised(warning))
    np.testing.assert_array_equal(data, images)
    assert data.warnings == ()


@pytest.mark.parametrize("order", [(1, 2, 0), (1, 0, 2), (2, 1, 0)])
@pytest.mark.parametrize("gains", [[1, 0.6, -0.4, 0.2], [1, -1, 1, -1], [0.7, 0.8, 0.9, 1]])
def test_channels_first_are_noticed_and_the_advice_works(traces, order, gains):
    values = np.array(gains)[:, None] * traces[:, None] + np.random.default_rng(0).normal(
        0, 0.1, (40, 4, 32)
    )
    np.save("a.npy", values.transpose(order))
    try:
        (warning,) = fmra.load("a.npy").warnings
    except fmra.InputError as question:
        warning = str(question)
    data = fmra.load("a.npy", axes=advised(warning))
    np.testing.assert_array_equal(data, values)
    assert data.channels


@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
@pytest.mark.parametrize(("from_file", "separate"), [(False, False), (True, False), (True, True)])
@pytest.mark.slow
def test_channels_taken_for_images_are_doubted_once(traces, order, from_file, separate):
    values = np.array([1, -1, 1, -1])[:, None] * traces[:12, None]
    data = (values + np.random.default_rng(0).normal(0, 0.1, values.shape)).transpose(order)
    if from_file:
        np.save("a.npy", data)
        data = fmra.load("a.npy")
    outcome = fmra.separate(data, 1) if separate else fmra.recover(data, method="mean")
    (doubt,) = [text for text in outcome.warnings if "--axes" in text]
    assert ("--channels" if order[0] == 0 else "--axes channel,sample,observation") in doubt
    if separate:
        assert not any("--axes" in text for text in outcome.results[0].warnings)


@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")
def test_axes_that_the_user_named_are_not_doubted(traces):
    np.save("a.npy", np.stack([traces] * 4, axis=1))
    data = fmra.load("a.npy", axes="observation,sample,sample")
    assert not any("--axes" in text for text in fmra.recover(data, method="mean").warnings)


def test_sound_layouts_give_no_warning(traces, images):
    np.save("images.npy", images)
    assert fmra.load("images.npy").warnings == ()
    for number in range(4):
        np.save(f"{number}.npy", traces[10 * number : 10 * number + 10])
    assert fmra.load([f"{number}.npy" for number in range(4)]).warnings == ()


def test_axes_may_count_those_of_length_one_or_not(traces):
    np.save("a.npy", traces.T[None])
    for axes in ("channel,sample,observation", "samples, observations", ["sample", "observation"]):
        data = fmra.load("a.npy", axes=axes)
        np.testing.assert_array_equal(data, traces)
        assert not data.channels


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--axes trial,sample", "sample for one to three"),
        ("--axes observation,channel", "sample for one to three"),
        ("--axes observation,sample,sample", "--axes has 3 words"),
        ("--axes sample,sample", "single image"),
        ("--axes sample,observation --transpose", "Keep one"),
    ],
)
def test_bad_axes_are_explained(run, traces, flags, message):
    np.save("a.npy", traces)
    assert message in run(f"recover a.npy --out a.csv {flags}", 2).stderr


@pytest.mark.parametrize(
    "stored",
    [
        lambda x: np.clip(180 * x, -128, 127).astype("i1"),
        lambda x: np.clip(2000 + 3000 * x, 0, 4095).astype("u2"),
        lambda x: np.minimum(x, 0.7),
        lambda x: np.minimum(x, 0.7) * -1,
    ],
)
def test_samples_at_a_rail_are_counted(traces, stored):
    values = stored(traces / traces.max())
    count = max(np.sum(values == values.max()), np.sum(values == values.min()))
    for number, row in enumerate(values):
        np.save(f"{number}.npy", row)
    np.save("all.npy", values)
    for files in ("all.npy", [f"{number}.npy" for number in range(40)]):
        assert fmra.load(files).warnings[0].startswith(f"{count} samples")


@pytest.mark.parametrize(
    "stored",
    [
        lambda x: (20 * x).round(),
        lambda x: x / x.max(axis=1, keepdims=True),
        lambda x: np.random.default_rng(0).poisson(20 * x.clip(0)),
        lambda x: x > 0.5,
    ],
)
def test_rounding_scaling_and_counting_are_not_clipping(traces, stored):
    np.save("a.npy", stored(traces))
    assert fmra.load("a.npy").warnings == ()
