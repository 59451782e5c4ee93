import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from fields import readings, smooth, weather
from scipy.interpolate import RBFInterpolator
from surveys import multiscale_errors

import placement
from placement import InputError, datasets
from placement.datasets import Canopy, Leaves, direct_beam
from placement.survey import AdaptiveSurvey, Strata, survey_light
from placement.survey.calibration import merge_exposures
from placement.survey.reflectivity import fit_mixture

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
CELLS = np.argwhere(np.ones((40, 40))).astype(float)
SUN = 0.00465


def test_the_penumbra_follows_the_suns_disc():
    leaf = Leaves(np.array([[-5.0, 0, 10]]), np.array([[[5.0, 0, 0], [0, 5, 0]]]), "rectangle")
    x = np.linspace(-0.08, 0.08, 81)
    u = (x / (10 * SUN)).clip(-1, 1)
    expected = 1 + (u * np.sqrt(1 - u * u) - np.arccos(u)) / np.pi
    np.testing.assert_allclose(direct_beam(leaf, x, np.zeros(1), rays=2000)[0], expected, atol=0.005)


def test_a_leaf_smaller_than_the_sun_never_gives_full_shade():
    leaf = Leaves(np.array([[0.0, 0, 10]]), np.array([[[0.02, 0, 0], [0, 0.02, 0]]]))
    assert direct_beam(leaf, np.zeros(1), np.zeros(1), rays=2000)[0, 0] == pytest.approx(
        1 - (0.02 / (10 * SUN)) ** 2, abs=0.005
    )


@pytest.mark.parametrize(
    ("shape", "tilt", "index"), [("ellipse", 0, 0.5), ("diamond", 60, 2.0), ("rectangle", 30, 1.0)]
)
def test_the_gap_fraction_follows_poissons_law(shape, tilt, index):
    canopy = Canopy(width=6, leaf_area_index=index, clump_size=None, leaf_shape=shape, leaf_tilt=(tilt, tilt))
    axis = np.linspace(-2.7, 2.7, 120)
    gaps = np.mean([direct_beam(canopy.leaves(seed), axis, axis, rays=1) for seed in range(4)])
    assert gaps == pytest.approx(np.exp(-index * np.cos(np.radians(tilt))), rel=0.04)


def test_clumps_open_gaps_and_a_cone_is_darkest_in_the_middle():
    axis = np.linspace(-1.5, 1.5, 60)

    def light(**options):
        return np.mean([direct_beam(Canopy(**options).leaves(seed), axis, axis, 1) for seed in range(5)], axis=0)

    assert light(clump_size=0.08).mean() > 1.15 * light(clump_size=None).mean()
    assert light(crown="cone")[20:40, 20:40].mean() < 0.6 * light(crown="cone")[:5].mean()


@pytest.mark.full
def test_multiscale_sensing_matches_uniform_sampling_with_half_the_samples():
    errors = multiscale_errors(98, 2.56, fields=2)
    assert max(errors["multiscale"], errors["without drift"]) <= errors["uniform, twice the samples"]


def run(field, **options):
    survey, energies = AdaptiveSurvey(CELLS, **options), []
    while not survey.finished:
        places = survey.ask(4)
        survey.tell(places, field(*places.T))
        energies.append(survey.bending_energy)
    return survey, energies


@pytest.mark.parametrize("method", ["auto", "kong"])
def test_it_stops_when_the_target_is_met_and_then_it_is(method):
    survey, energies = run(lambda x, y: np.sin(x / 9) * np.cos(y / 11), tolerance=0.05, budget=300, method=method)
    assert survey.target_met
    assert np.quantile(np.abs(survey.predict(CELLS) - np.sin(CELLS[:, 0] / 9) * np.cos(CELLS[:, 1] / 11)), 0.95) < 0.05
    assert (np.diff(energies) >= -1e-9).all()


def test_kongs_map_is_the_spline():
    survey, _ = run(lambda x, y: np.sin(x / 9) * np.cos(y / 11), budget=40, method="kong")
    np.testing.assert_allclose(survey.predict(CELLS), RBFInterpolator(survey.points, survey.values)(CELLS), atol=1e-8)


@pytest.mark.parametrize("method", ["auto", "kong"])
def test_it_stops_at_the_budget_and_the_readings_are_its_only_state(method):
    survey, _ = run(lambda x, y: x > y + 5, tolerance=0.01, budget=50, method=method)
    assert (len(np.unique(survey.points, axis=0)), survey.target_met) == (50, False)
    again = AdaptiveSurvey(CELLS, 0.01, 50, method)
    again.tell(survey.points[:40], survey.values[:40])
    np.testing.assert_array_equal(again.ask(4), survey.points[40:44])


def test_bending_energy_equals_the_integral():
    points, values = np.array([(0, 0), (1, 0), (0, 1), (1, 1), (0.4, 0.6)]), np.array([0, 0, 0, 0, 1.0])
    axis = np.arange(-12, 13, 0.02) + 0.01
    field = RBFInterpolator(points, values)(np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)).reshape(
        len(axis), -1
    )
    parts = (np.diff(field, 2, 0), np.diff(field, 2, 1), 2**0.5 * np.diff(np.diff(field, axis=0), axis=1))
    integral = sum((part**2).sum() for part in parts) / 0.02**2
    assert placement.ThinPlateSpline().fit(points, values).bending_energy() == pytest.approx(integral, rel=0.02)


@pytest.mark.parametrize(
    "table",
    [
        None,
        readings(1),
        readings(2),
        readings(20).assign(y=5_205_000),
        pd.concat([readings(3)] * 7),
        readings(20).assign(reading=1.0),
    ],
    ids=["none", "one", "two", "collinear", "repeated", "flat"],
)
def test_awkward_readings_still_give_new_sites(table):
    found = placement.next_sites(table, weather(), count=5)
    assert len(found.sites.drop_duplicates(["x", "y"])) == 5
    assert not found.target_met


def test_next_sites_keeps_to_the_region_and_draws_a_map(cli, grid_file, tmp_path):
    readings(25).to_csv(tmp_path / "t.csv", index=False)
    for name, east in (("region", 612_500), ("zone", 605_500)):
        (tmp_path / f"{name}.geojson").write_text(shapely.to_geojson(shapely.box(0, 0, east, 9e6)))
    areas = ("--region", tmp_path / "region.geojson", "--exclude", tmp_path / "zone.geojson")
    done = cli("next-sites", tmp_path / "t.csv", "--like", grid_file, "--count=6", *areas, "--out", tmp_path / "n.csv")
    assert pd.read_csv(tmp_path / "n.csv").x.between(606_000, 612_000).tolist() == [True] * 6
    assert "25 readings are too few to tell" in done.stdout
    assert (tmp_path / "n.png").read_bytes().startswith(b"\x89PNG")


def test_water_filling_favours_the_rough_part():
    rng = np.random.default_rng(0)
    overview = np.where(np.arange(40) < 20, 0.05 * smooth((40, 40), 6, rng), 10 + smooth((40, 40), 1.5, rng))
    strata = Strata.of(CELLS.reshape(40, 40, 2), overview, parts=2)
    cells = strata.allocate(30)
    assert (strata.labels[:, :19] == 1).all()
    assert 1 <= (cells[:, 1] < 19).sum() <= 10
    assert np.std(strata.reconstruct(cells, overview[tuple(cells.T)], drift=False)[:, :18] - overview[:, :18]) < 1


def test_a_flat_overview_and_a_tiny_budget():
    flat = placement.stratify(weather().elevation * 0, samples=9)
    assert (len(flat.sites), flat.sites.part.max(), "flat" in flat.notes[0]) == (9, 1, True)
    assert np.ptp(flat.sites.col) > 10
    assert "only 2 samples for 4 parts" in placement.stratify(weather(), samples=2).notes[0]
    with pytest.raises(InputError, match="between 1 and 396"):
        placement.stratify(weather(), samples=0)


def test_stratify_then_map_part_by_part(cli, grid_file, tmp_path):
    assert cli("stratify", grid_file, "--samples=40", "--parts=3", "--out", tmp_path / "s.csv").returncode == 0
    sites, truth, parts = pd.read_csv(tmp_path / "s.csv"), weather().temp.values[0], tmp_path / "s.parts.nc"
    sites.assign(t=truth[sites.row, sites.col]).to_csv(tmp_path / "t.csv", index=False)
    errors = []
    for extra in (("--strata", parts), ()):
        assert not cli(
            "map", tmp_path / "t.csv", "--value=t", "--like", parts, *extra, "--out", tmp_path / "m.nc", "--overwrite"
        ).returncode
        errors.append(np.std(xr.load_dataset(tmp_path / "m.nc").t.values - truth))
    assert errors[0] < errors[1]


def test_calibration_undoes_the_cameras_response():
    pytest.importorskip("skimage")
    light = np.tile(np.geomspace(0.08, 1, 64), (64, 1))
    merged = [merge_exposures(datasets.photograph(scene).exposures) for scene in (light, np.ones_like(light))]
    np.testing.assert_allclose((merged[0] - merged[1]).mean(axis=(0, 2)), np.log(light[0]), atol=0.03)


@pytest.mark.parametrize("criterion", ["aic", "bic", "mdl"])
def test_the_criteria_find_two_components(criterion):
    samples = np.random.default_rng(1).normal(size=(600, 1)) + 6 * (np.arange(600)[:, None] < 200)
    assert fit_mixture(samples, criterion).n_components == 2


def test_the_pipeline_classifies_the_ground_and_keeps_to_its_samples():
    light, asked = datasets.canopy_light(side=2.56, seed=1).values, []
    photographs = datasets.photograph(light, 1)
    found = survey_light(photographs.exposures, lambda cells: asked.extend(cells) or light[tuple(cells.T)], 60)
    assert len(asked) == len(found.values) == 60
    agreement = sum(
        np.bincount(photographs.ground[found.ground == kind]).max() for kind in range(len(found.library.models))
    )
    assert agreement > 0.9 * light.size
    levels = [light[found.strata.labels == part].mean() for part in (1, 2, 3)]
    assert levels[0] < 0.25 < levels[1] < 0.8 < levels[2]
