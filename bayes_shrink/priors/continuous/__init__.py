"""Scale mixtures of normals, which shrink every coefficient and set none to zero."""
