"""Use the dashboard without a browser."""

from streamlit.testing.v1 import AppTest

from lrpd_core.bundled import bundled

APP = bundled("app")


def opened(page="model", **link):
    app = AppTest.from_file(str(APP / "main.py"), default_timeout=120)
    app.query_params.update(link)
    return go(app, page)


def go(app, page):
    return run(app.switch_page(f"views/{page}.py"))


def run(app):
    app.run()
    assert not app.exception, app.exception[0].stack_trace
    return app


def after(app, *edited_widgets):
    return run(app)


def upload(app, key, files):
    """`files` has bytes or tables, by name."""
    uploader = next(it for it in app.file_uploader if it.key.startswith(f"{key} uploader"))
    contents = (it if isinstance(it, bytes) else it.to_csv().encode() for it in files.values())
    uploader.set_value([(name, it, "text/csv") for name, it in zip(files, contents, strict=True)])
    return run(app)


def uploaded(content, name="prices.csv", page="model", **link):
    return upload(opened(page, data="Your files", **link), "table", {name: content})


def _plain(text):
    return text.replace("\\", "").replace("\u2060", "")


def labels(app):
    return [_plain(button.label) for button in app.button]


def press(app, label):
    assert label in labels(app)
    app.button[labels(app).index(label)].click()
    return run(app)


def unfold(app, label):
    app.session_state["folds"][f"fold {label}"] = True, False
    return run(app)


def view(app, tab):
    """On the Portfolio page. AppTest can't click a tab."""
    app.session_state["workspace"].values["view/which"] = [tab]
    return run(app)


def table_with(app, column):
    return next(it.value for it in app.dataframe if column in it.value)


def text_of(elements):
    return _plain(" ".join(element.value for element in elements))


def dataset_of(app):
    return app.session_state["context"].dataset


def link_of(app):
    return {key: it[0] if isinstance(it, list) else it for key, it in app.query_params.items()}
