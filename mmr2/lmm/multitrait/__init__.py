"""Several traits on one kinship, with Var(vec Y) = Vg ⊗ K + Ve ⊗ R."""
