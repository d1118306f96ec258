import numpy as np
import pytest

from bci_rt.analysis.eeg.cleaning import prepare
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.regions.anatomy import apply_affine, load_anatomy, template_cortex
from bci_rt.analysis.regions.inverse import make_inverse, sloreta
from bci_rt.core.errors import InputError
from tools.rigs.analyses import (
    CAP_11,
    CAP_32,
    locate_dipoles,
    recording_of,
    region_neighbours,
    white,
)


def test_all_regions_have_sources_and_dipoles_land_in_or_beside_theirs():
    kernels = make_inverse(tuple(CAP_32), None).kernels
    assert len(kernels) == 68
    assert min(len(kernel) for kernel in kernels.values()) >= 3 * 10
    neighbours = region_neighbours(template_cortex())
    found = locate_dipoles(CAP_32, list(kernels))
    near = [region in neighbours[name] for name, region in zip(kernels, found, strict=True)]
    # Chance is under one in ten.
    assert np.mean(near) > 0.8


def test_sloreta_peaks_exactly_at_a_single_dipole_whatever_the_reference():
    rng = np.random.default_rng(0)
    gains = rng.standard_normal((200, 3, 16)) * rng.lognormal(size=(200, 3, 1))
    scalp = np.einsum("sde,sd->es", gains, rng.standard_normal((200, 3)))
    power = ((sloreta(gains) @ (scalp - scalp[0])) ** 2).sum(axis=1)
    assert power.argmax(axis=0).tolist() == list(range(200))


def test_a_freesurfer_subject_carries_the_electrodes_and_skull_with_it(tmp_path):
    from nibabel.freesurfer import write_annot, write_geometry

    template = template_cortex()
    tilt = np.array([[0.9, 0, 0], [0, 0.96, 0.28], [0, -0.28, 0.96], [3, -10, 20]])
    names = ["unknown", *(name[:-3] for name in template.names[:34])]
    colours = np.column_stack([np.arange(1, 36), np.zeros((35, 3), dtype=int)])
    half, faces = len(template.regions) // 2, template.triangles[: len(template.triangles) // 2]
    for folder in ("surf", "label"):
        (tmp_path / folder).mkdir()
    for side, own in (("lh", slice(half)), ("rh", slice(half, None))):
        keys = np.array([names.index(name[:-3] or "unknown") for name in template.regions[own]])
        vertices = apply_affine(template.vertices_mm[own], tilt)
        write_geometry(tmp_path / "surf" / f"{side}.white", vertices, faces, "test")
        write_annot(tmp_path / "label" / f"{side}.aparc.annot", keys, colours, names)
    anatomy = load_anatomy(tmp_path)
    assert (anatomy.cortex.regions == template.regions).all()
    np.testing.assert_allclose(anatomy.from_template, tilt, atol=1e-3)
    skull = apply_affine(load_anatomy(None).shells[0][0], tilt)
    np.testing.assert_allclose(anatomy.shells[0][0], skull, atol=0.01)


def test_a_folder_that_is_no_subject_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"lh\.white"):
        load_anatomy(tmp_path)


def test_a_small_cap_is_refused():
    with pytest.raises(InputError, match="needs 16 electrodes"):
        prepare(recording_of(white(11, 5, 100), 100, CAP_11), Preparation(regions=True), 1, 40)
