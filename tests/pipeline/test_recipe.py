import pytest

from eegrec import Delay, InputError, Radius, Stft
from eegrec.features.recurrence import Plotter
from eegrec.pipeline.overrides import input_from, parse_override
from eegrec.pipeline.recipe import Recipe, load_recipe
from eegrec.settings import unknown
from tests.support import RECIPE


def test_eyes_gives_the_studys_lengths_at_160_hz():
    features = load_recipe("eyes")[0].features
    assert Plotter(features["stft"], 160).states == Stft(240, n_fft=512, hop=1, center=True)
    assert Plotter(features["delay"], 160).states == Delay(5, 9)


@pytest.mark.parametrize("name", ["eyes", "eyes-fixed-radius", "eyes-extended"])
def test_a_stored_recipe_reads_back_the_same(name):
    recipe = load_recipe(name)[0]
    assert all(family.resolve(160).shape for family in recipe.features.values())
    assert Recipe.parse(recipe.model_dump(exclude_none=True)) == recipe


def test_overrides():
    texts = [
        "features.*.threshold.rate=0.1",
        "features.delay.threshold={radius=2}",
        "title=Mine",
        "clean.crop=",
    ]
    recipe = load_recipe("eyes", dict(map(parse_override, texts)))[0]
    assert recipe.features["stft"].threshold.rate == 0.1
    assert recipe.features["delay"].threshold == Radius(2)
    assert (recipe.title, recipe.clean.crop) == ("Mine", None)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("clean.bandpas=[1,2]", "clean: unknown key 'bandpas'; did you mean 'bandpass'"),
        ("model.folds=3", "did you mean 'models'"),
        ("features.stft.states.windw=3", "features.stft.states: .*did you mean 'window'"),
        ("features.stft.treshold.rate=0.1", "features.stft: .*did you mean 'threshold'"),
        ("features.delay.states.window=3", "unknown key 'window'; use one of: dim, delay"),
        ("features.delay.family=rq", "did you mean 'rqa'"),
        ("features.delay.states.dim=", '"dim" is required'),
        ("features.delay.threshold.radius=1", "either a rate or a radius"),
        ("features.*.threshold.rat=1", "check its spelling"),
        ("features.a/b.family=bandpower", "only letters"),
        ("models.features=['stf']", "did you mean 'stft'"),
        ("models.folds=true", "models.folds: should be a valid integer"),
        ("models.C=nan", "finite"),
        ("segments.reject_above=200", 'with its unit, as in "200uV"'),
        ("clean.reference=Cz", "channels go in a list"),
        ("input.unit=Hz", "not a voltage"),
        ("input.condition_from=events", "write {run} or"),
        ("clean.crop=[0,30]", "clean.crop: 30 is not a time"),
        ("clean.bandpass=[50,2]", "lower frequency"),
        ("input.pattern={subjct}.edf", "did you mean 'subject'"),
        ("input.conditions.eyes_open=1", "should be a valid string"),
    ],
)
def test_faults_name_the_recipe_the_key_and_the_remedy(override, message):
    with pytest.raises(InputError, match=f"^eyes: .*{message}"):
        load_recipe("eyes", dict([parse_override(override)]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_newlines_and_letter_case(recipe, encoding):
    expected = load_recipe(recipe, {"title": "Étude"})[0]
    text = RECIPE.replace("A small study", "Étude").replace("\n", "\r\n")
    text = text.replace("[clean]", "[Clean]").replace('"average"', '"Average"')
    recipe.write_bytes(text.encode(encoding))
    found, notes = load_recipe(recipe)
    assert found == expected
    assert bool(notes) == (encoding == "cp1252")


def test_unreadable_recipes(recipe):
    recipe.write_text("title = \n")
    for name, message in (
        (recipe, "line 1"),
        ("eye", "did you mean 'eyes'"),
        ("a.toml", "no such"),
    ):
        with pytest.raises(InputError, match=message):
            load_recipe(name)


def test_the_callers_overrides_are_not_changed():
    overrides = {"clean": {}, "clean.notch": 50}
    assert load_recipe("eyes", overrides)[0].clean.notch == [50]
    assert overrides["clean"] == {}


def test_a_label_column_may_be_a_number():
    assert input_from({"input.label_column": 15}).label_column == "15"


def test_a_far_fetched_name_is_not_suggested():
    assert unknown("age", ["diagnose", "sex"], "trait").endswith("use one of: diagnose, sex")
