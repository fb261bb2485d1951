"""The sidebar tab, menus and the viewport overlay. They read and never compute."""
