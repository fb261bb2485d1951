"""The sample figures' builds."""

from sheet import Sheet, run


def main():
    from limbwise.bridge.figure import add_figure
    from limbwise.operators.figure import BUILDS

    sheet = Sheet(tile=(280, 290))
    for build, label, _ in BUILDS:
        figure = add_figure(build)
        sheet.shoot(label, centre=(0, 0, 1), height=2.4)
        figure.children[0].hide_render = True
    sheet.save("figures.png")


if __name__ == "__main__":
    run(main)
