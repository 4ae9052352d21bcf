"""Descriptors of polycrystals. A volume's grains are measured on its xy sections, as a map's are."""
