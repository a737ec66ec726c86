from matplotlib.font_manager import findfont, get_font

from mmr2.report.pages.export import draw_figure, export_settings, pdf_bytes, png_bytes


def labelled(*labels):
    return draw_figure([lambda ax: [ax.text(0, 0, label) for label in labels]], (2, 2), 1)


def test_every_text_keeps_a_font_that_can_draw_it():
    with export_settings():
        figure = labelled("R²LR −0.5", "Größe урожай")
        pdf_bytes(figure)
        for text in figure.axes[0].texts:
            font = get_font(findfont(text.get_fontproperties()))
            assert all(font.get_char_index(ord(character)) for character in text.get_text())


def test_the_same_figure_gives_the_same_files():
    with export_settings():
        first, second = ((png_bytes(figure), pdf_bytes(figure)) for figure in (labelled("a"), labelled("a")))
    assert first == second
