"""The functions of ``bs.plot``. `look` holds what makes them one family."""
