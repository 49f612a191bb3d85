"""Types, scales, stacks and arrays, as tifffile and NumPy write them."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from harness import refusal, run
from test_images import PICTURE, UNCHANGED, as_rows, save_vti

VOLUME = np.stack([PICTURE + 10 * k for k in range(5)])


def datum(name, shape, more=""):
    return as_rows(run(f"-stvf_g {name} {UNCHANGED} {more}"), shape)


def sides(name):
    return np.ptp(run(f"-stvf_g {name} {UNCHANGED}").field().points, axis=0)


@pytest.mark.parametrize("suffix", ["tif", "npy"])
@pytest.mark.parametrize(
    "dtype, offset, white",
    [
        ("i1", -100, 127),
        (">i2", -100, 32767),
        ("i4", 0, 255),
        ("u4", 1000, 65535),
        ("i4", -1e6, 2**31 - 1),
        ("i8", 0, 255),
        ("f2", -7.5, 1),
        ("f4", -7.5, 1),
        (">f8", 0.25, 1),
    ],
)
def test_each_type_comes_back_in_its_scale(dtype, offset, white, suffix):
    save, load = {"tif": (tifffile.imwrite, tifffile.imread), "npy": (np.save, np.load)}[suffix]
    pixels = (PICTURE.astype(float) + offset).astype(dtype)
    save(f"in.{suffix}", pixels)
    g = datum(f"in.{suffix}", PICTURE.shape, f"-output_image out.{suffix}")
    np.testing.assert_allclose(g, pixels.astype(float) / white, 1e-12)
    output = load(f"out.{suffix}")
    assert output.dtype.name == pixels.dtype.name
    np.testing.assert_allclose(output, pixels, atol=1e-6)


def test_what_a_png_cannot_hold_is_refused_and_odd_ranges_are_noted():
    tifffile.imwrite("float.tif", PICTURE.astype("f4"))
    assert "name a .tif" in refusal("-stvf_g float.tif -output_image out.png", 2)
    tifffile.imwrite("dim.tif", PICTURE.astype("u2") * 23)
    assert "fill only 1/17 of that range" in run(f"-stvf_g dim.tif {UNCHANGED}").log
    np.save("low.npy", PICTURE.astype(int))
    np.save("high.npy", PICTURE.astype(int) + 200)
    assert "save both as floats" in refusal("-stvf_g high.npy -reference low.npy")
    tifffile.imwrite("full.tif", PICTURE)
    assert "note" not in run(f"-stvf_g full.tif {UNCHANGED}").log


@pytest.mark.parametrize("imagej", [True, False])
def test_a_display_table_leaves_the_data_alone(imagej):
    blue = np.outer([0, 0, 257], np.arange(256)).astype("u2")
    blue[0, 255] = 65535  # marks saturation
    tifffile.imwrite("lut.tif", PICTURE, colormap=blue, imagej=imagej)
    np.testing.assert_allclose(datum("lut.tif", PICTURE.shape), PICTURE / 255)


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"truncate": True},
        {"truncate": True, "imagej": True, "metadata": {"axes": "ZYX"}, "byteorder": ">"},
        {"ome": True, "metadata": {"axes": "ZYX"}},
        {"tile": (16, 16), "compression": "zlib", "bigtiff": True},
    ],
    ids=str,
)
def test_every_slice_is_read(how):
    tifffile.imwrite("v.tif", VOLUME.astype("u2") * 257, **how)
    np.testing.assert_allclose(datum("v.tif", VOLUME.shape), VOLUME / 255)
    content = Path("v.tif").read_bytes()
    Path("v.tif").write_bytes(content[: len(content) * 2 // 3])
    assert "v.tif" in refusal("-stvf_g v.tif")


@pytest.mark.parametrize("kind", ["ome", "imagej", "plain"])
@pytest.mark.parametrize("axes", ["CYX", "TYX", "ZCYX", "TZYX"])
def test_channels_and_frames_are_no_slices(axes, kind):
    data = VOLUME if len(axes) == 3 else np.stack([VOLUME, VOLUME])
    how = {} if kind == "plain" else {kind: True}
    tifffile.imwrite("s.tif", data, photometric="minisblack", metadata={"axes": axes}, **how)
    assert "save one channel of one frame" in refusal("-stvf_g s.tif")


def test_stacks_that_say_too_little_are_refused():
    tifffile.imwrite("a.tif", np.stack([VOLUME, VOLUME]), photometric="minisblack")
    assert "does not say which are slices" in refusal("-stvf_g a.tif")
    with tifffile.TiffWriter("b.ome.tif") as writer:
        writer.write(PICTURE)
        writer.write(PICTURE)
    assert "2 images" in refusal("-stvf_g b.ome.tif")
    tifffile.imwrite("c.tif", np.dstack([PICTURE] * 2), planarconfig="contig", extrasamples=[0])
    assert "2 channels" in refusal("-stvf_g c.tif")
    tifffile.imwrite("d.tif", PICTURE, extratags=[(34412, "B", 4, b"1234", True)])
    assert "Zeiss LSM" in refusal("-stvf_g d.tif")


def test_the_spacing_shapes_the_box():
    expected = pytest.approx(np.array([8 * 0.1, 5 * 0.2, 4 * 0.5]) / 2)
    imagej = {"axes": "ZYX", "spacing": 0.5, "unit": "um"}
    tifffile.imwrite("a.tif", VOLUME, imagej=True, resolution=(10, 5), metadata=imagej)
    ome = {"axes": "ZYX", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 500}
    tifffile.imwrite("b.ome.tif", VOLUME, metadata=ome | {"PhysicalSizeZUnit": "nm"})
    save_vti("c.vti", VOLUME, (0.1, 0.2, 0.5))
    for name in ("a.tif", "b.ome.tif", "c.vti"):
        assert sides(name) == expected
        for output in ("out.tif", "out.vti"):
            run(f"-stvf_g {name} {UNCHANGED} -output_image {output} -output_overwrite")
            assert sides(output) == expected
    tiny = {"unit": "cm"}
    tifffile.imwrite("d.tif", PICTURE, imagej=True, resolution=(3e7, 1e7), metadata=tiny)
    assert sides("d.tif") == pytest.approx([8 / 15, 1, 0])


def test_arrays():
    for array in (VOLUME, np.asfortranarray(VOLUME), VOLUME[None]):
        np.save("a.npy", array)
        np.testing.assert_allclose(datum("a.npy", VOLUME.shape), VOLUME / 255)
    np.save("a.npy", PICTURE > 90)
    np.testing.assert_array_equal(datum("a.npy", PICTURE.shape), PICTURE > 90)
    content = Path("a.npy").read_bytes()
    Path("a.npy").write_bytes(content[:-1])
    assert "cut short" in refusal("-stvf_g a.npy")
    for dtype in (object, complex, "U2", [("a", "f8")]):
        np.save("a.npy", np.zeros(4, dtype))
        assert "not plain real numbers" in refusal("-stvf_g a.npy")
    Path("a.npy").write_bytes(content.replace(b"(6, 9), }" + 12 * b" ", b"(6000000, 9000000), }"))
    assert "above the limit" in refusal("-stvf_g a.npy")


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2\n-4\n3\n",
        "1.5,2,-4,3",
        "Spectrum\n4000,1.5\n3998,2\n3996,-4\n3994,3\n",
        "Time (s)\tLeft (V)\n0\t1.5\n1\t2\n2\t-4\n3\t3\n",
        "Run 7, day 2\nvalue\n1.5\n2\n-4\n3\n",
        "t;u\r\n0;1,5\r\n0,1;2\r\n0,2;-4\r\n0,3;3\r\n",
        ",0\n0,1.5\n1,2\n2,-4\n3,3\n",
    ],
)
def test_a_signal_runs_along_x(text):
    Path("s.csv").write_text(text)
    for name, output in [("s.csv", "t.csv"), ("t.csv", "u.npy"), ("u.npy", "v.csv")]:
        results = run(f"-stvf_g {name} {UNCHANGED} -output_image {output}")
        assert results.field().by_position("g") == pytest.approx([1.5, 2, -4, 3])


def test_a_table_is_a_picture_and_a_doubtful_one_is_refused():
    np.savetxt("p.csv", PICTURE / 7, delimiter=",")
    np.testing.assert_allclose(datum("p.csv", (6, 9), "-output_image out.csv"), PICTURE / 7)
    np.testing.assert_allclose(np.loadtxt("out.csv", delimiter=","), PICTURE / 7, atol=1e-6)
    for text, cause in [
        ("t,u\n0,1\n1,2\n5,3\n", "not evenly spaced"),
        ("Wert\n0,5\n0,25\n0,125\n", "two columns"),
        ("4,2,3\n4,5,6\n7,8", "cut short"),
        ("1\n\n2\n3\n", "line 2 is empty"),
        ("a,b\n3,1\n1,2\n2,2\n", "2 channels"),
    ]:
        Path("bad.csv").write_text(text)
        assert cause in refusal("-stvf_g bad.csv")


def test_a_title_above_the_increments_is_skipped():
    Path("plain.csv").write_text("0.1,0.2\n")
    Path("titled.csv").write_text("Increments, seed, 5\n\ndW1,dW2\n0.1,0.2\n")
    assert run("-stvf_steps 2 -noise_file titled.csv").text() == (
        run("-stvf_steps 2 -noise_file plain.csv").text()
    )


def test_a_palette_of_colours_is_the_picture():
    colours = np.random.default_rng(1).integers(0, 256, (256, 3), dtype=np.uint8)
    picture = Image.fromarray(PICTURE, "P")
    picture.putpalette(colours.tobytes())
    picture.save("p.png")
    np.testing.assert_allclose(
        datum("p.png", (6, 9)), colours[PICTURE] @ [0.2126, 0.7152, 0.0722] / 255
    )
