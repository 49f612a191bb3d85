"""Pictures and volumes, in and out."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps
from vtkmodules import vtkCommonDataModel, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk

from harness import assert_same_statistics, SOURCE, call, refusal, run

# No symmetry; rows from the top.
PICTURE = np.add.outer(20 * np.arange(6), 9 * np.arange(9)).astype(np.uint8)
PICTURE[1, 2] = 160
UNCHANGED = "-stvf_x0 g -stvf_bc neumann -noise_sigma 0 -stvf_steps 1 -stvf_final_time 1e-12"


def save_vti(name, pages, spacing=(1, 1, 1)):
    image = vtkCommonDataModel.vtkImageData()
    image.SetDimensions(*pages.shape[::-1])
    image.SetSpacing(spacing)
    image.GetPointData().SetScalars(numpy_to_vtk(pages[:, ::-1].ravel(), deep=True))
    writer = vtkIOXML.vtkXMLImageDataWriter()
    writer.SetInputData(image)
    writer.SetFileName(name)
    writer.Write()


def saver(pixels, mode=None, **how):
    return lambda name: Image.fromarray(pixels).convert(mode).save(name, **how)


SAVERS = {
    "grey.png": saver(PICTURE),
    "deep.png": saver(PICTURE.astype(np.uint16) * 257),
    "rgba.png": saver(PICTURE, "RGBA"),
    "palette.png": saver(PICTURE, "P"),
    "misnamed.jpg": saver(PICTURE, format="PNG"),
    "photo.jpg": saver(PICTURE, quality=100),
    "grey.tif": saver(PICTURE),
    "deep.TIFF": saver(PICTURE.astype(np.uint16) * 257, compression="tiff_lzw"),
    "float.tif": saver((PICTURE / 255).astype(np.float32)),
    "rgb.tif": saver(PICTURE, "RGB", compression="tiff_adobe_deflate"),
    "palette.tif": saver(PICTURE, "P"),
    "binary.pgm": saver(PICTURE),
    "text.pgm": lambda name: Path(name).write_text(
        f"P2\r\n# c\r\n9 6\r\n255\r\n{' '.join(map(str, PICTURE.ravel()))}\r\n"
    ),
    "image.vti": lambda name: save_vti(name, PICTURE[None]),
}


def as_rows(results, shape):
    """The datum g, laid out as the picture's array."""
    return np.flip(results.field().by_position("g").reshape(shape[::-1]).T, axis=-2)


@pytest.mark.parametrize("name", SAVERS)
def test_every_format_is_upright_and_refused_when_cut(name):
    SAVERS[name](name)
    results = run(f"-stvf_g {name} {UNCHANGED}")
    tolerance = {"photo.jpg": 0.01, "palette.tif": 0.003}.get(name, 1e-7)
    np.testing.assert_allclose(as_rows(results, PICTURE.shape), PICTURE / 255, atol=tolerance)
    assert results.summary["mesh"]["measure"] == pytest.approx(5 / 8)
    content = Path(name).read_bytes()
    for share in (0.3, 0.9):
        Path(name).write_bytes(content[: int(share * len(content))])
        assert name in refusal(f"-stvf_g {name}")


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_camera_may_be_held_any_way(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(PICTURE).save("turned.jpg", exif=exif)
    upright = np.asarray(ImageOps.exif_transpose(Image.open("turned.jpg")))
    np.testing.assert_allclose(
        as_rows(run(f"-stvf_g turned.jpg {UNCHANGED}"), upright.shape), upright / 255, atol=0.005
    )


def test_colour_becomes_luma():
    colours = np.random.default_rng(0).integers(0, 256, (4, 5, 3), dtype=np.uint8)
    Image.fromarray(colours).save("colour.png")
    np.testing.assert_allclose(
        as_rows(run(f"-stvf_g colour.png {UNCHANGED}"), (4, 5)),
        colours @ [0.2126, 0.7152, 0.0722] / 255,
    )


@pytest.mark.parametrize("output", ["out.png", "out.tif"])
@pytest.mark.parametrize("name, scale, ranks", [("grey.png", 1, 1), ("deep.png", 257, 3)])
def test_a_picture_comes_out_as_it_went_in(name, scale, ranks, output):
    SAVERS[name](name)
    run(f"-stvf_g {name} {UNCHANGED} -output_image {output}", ranks)
    np.testing.assert_array_equal(Image.open(output), PICTURE.astype(int) * scale)


def test_volumes():
    pages = np.stack([PICTURE + 10 * k for k in range(4)])
    images = [Image.fromarray(page) for page in pages]
    images[0].save("volume.tif", save_all=True, append_images=images[1:])
    save_vti("volume.vti", pages)
    for name in ("volume.tif", "volume.vti"):
        np.testing.assert_allclose(
            as_rows(
                run(f"-stvf_g {name} {UNCHANGED} -output_image out.tif -output_overwrite", 2),
                pages.shape,
            ),
            pages / 255,
        )
        with Image.open("out.tif") as output:
            output.seek(3)
            np.testing.assert_array_equal(output, pages[3])
    assert "a PNG cannot hold a volume" in refusal("-stvf_g volume.tif -output_image out.png")
    assert "3D image" in refusal("-stvf_g volume.tif -mesh_box 4,4")
    content = Path("volume.tif").read_bytes()
    Path("volume.tif").write_bytes(content[: len(content) // 2])
    assert "cut short" in refusal("-stvf_g volume.tif")


def test_output_is_clamped():
    results = run(f"-mesh_box 4,1 -stvf_g 3*x-1 {UNCHANGED} -output_image out.png")
    assert "8 pixels had to be clamped" in results.log
    assert "out.png: it exists" in refusal("-output_image out.png")
    run(f"-options_file {results.folder}/run.opts -stvf_g 0")  # must leave the picture alone
    assert list(np.asarray(Image.open("out.png"))[0]) in (
        [0, 0, 127, 255, 255],
        [0, 0, 128, 255, 255],
    )


def test_an_image_is_stretched_over_another_mesh():
    Image.fromarray(np.array([[0, 255], [0, 255]], np.uint8)).save("ramp.png")
    grid = run(f"-stvf_g ramp.png -mesh_box 5,3 -mesh_lower 2 -mesh_upper 6,3 {UNCHANGED}").field()
    np.testing.assert_allclose(grid.arrays["g"], (grid.points[:, 0] - 2) / 4, atol=1e-14)


def test_a_reference_of_another_size_is_noted():
    SAVERS["grey.png"]("grey.png")
    Image.fromarray(PICTURE[1:]).save("other.png")
    assert run(f"-stvf_g grey.png -reference other.png {UNCHANGED}").log.count("stretched") == 1


def test_infinite_pixels_and_lying_headers():
    Image.fromarray(np.where(PICTURE == 160, np.inf, 0).astype(np.float32)).save("nan.tif")
    assert "column 2, row 1 of page 0 is inf" in refusal("-stvf_g nan.tif", 2)
    SAVERS["grey.png"]("small.png")
    content = Path("small.png").read_bytes()
    for side, cause in [(1_000_000, "above the limit"), (5000, "too small for")]:
        header = b"IHDR" + struct.pack(">II", side, side) + content[24:29]
        Path("huge.png").write_bytes(
            content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]
        )
        assert cause in refusal("-stvf_g huge.png")


def test_denoising_is_alike_in_8_and_16_bits_and_psnr_is_the_pixel_one():
    blocks = np.kron(PICTURE, np.ones((6, 6), np.uint8))
    Image.fromarray(blocks).save("8.png")
    Image.fromarray(blocks.astype(np.uint16) * 257).save("16.tif")
    eight, sixteen = (
        run(
            f"-options_file {SOURCE}/examples/denoise.opts -stvf_g {name} -reference"
            f" {name} -stvf_lambda 600"
        )
        for name in ("8.png", "16.tif")
    )
    assert eight.text() == sixteen.text()
    noise = as_rows(eight, blocks.shape) - blocks / 255
    before, after = eight.series["psnr_mean"][[0, -1]]
    assert np.abs(noise).max() == pytest.approx(0.17, rel=0.01)
    assert before == pytest.approx(-10 * np.log10((noise**2).mean())) and after > before + 6


@pytest.mark.parametrize("mesh", ["", "-mesh_box 7,9 -stvf_data project -mc_levels 2"])
def test_each_rank_gets_the_window_that_it_needs(mesh):
    values = np.random.default_rng(2).integers(0, 256, (21, 33))
    Path("g.pgm").write_text(f"P2 33 21 255 {' '.join(map(str, values.ravel()))}")
    options = f"{mesh} -stvf_g g.pgm -stvf_x0 g -reference g.pgm -stvf_steps 1 -mc_samples 2"
    pieces = run(f"{options} -mc_group_size 3 -mc_batch 1 -output_image a.png", 6)
    assert_same_statistics(pieces, run(f"{options} -output_image b.png"), 1e-6)
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_picture_of_a_mesh_file_interpolates_in_its_cells(ranks):
    call("-mesh_box 3,2 -mesh_output box.xdmf", program="stvf_mesh")
    options = f"-mesh_file box.xdmf -stvf_g (x+2*y)/3 -stvf_data interpolate {UNCHANGED}"
    run(f"{options} -mc_group_size {ranks} -output_image out.png", ranks)
    y, x = np.mgrid[1:0:512j, 0:1:512j]
    assert np.abs(np.asarray(Image.open("out.png")) - 255 * (x + 2 * y) / 3).max() < 0.51
