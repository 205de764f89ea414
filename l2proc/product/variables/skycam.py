"""What only the sky camera's product holds."""

from l2proc.product.variables.declaration import Variable, amount

VARIABLES = {
    "slant_optical_thickness": amount(
        "optical thickness along the line of sight", "1", needs_sun=True, has_uncertainty=True
    ),
    **{
        f"photograph_{colour}": Variable(f"{colour} of the photograph, for display", "1", dtype="u1", content="image")
        for colour in ("red", "green", "blue")
    },
}
