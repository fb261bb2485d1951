"""The three sample figures."""

from sheet import Sheet, run


def main():
    from limbwise.bridge.figure import add_figure

    sheet = Sheet(tile=(340, 340))
    labels = {"AVERAGE": "Average", "LONG_LIMBS": "Long Limbs", "SHORT_LIMBS": "Short Limbs"}
    for build, label in labels.items():
        figure = add_figure(build)
        sheet.shoot(label, centre=(0, 0, 1), height=2.4)
        figure.children[0].hide_render = True
    sheet.save("figures.png")


if __name__ == "__main__":
    run(main)
