"""The cloud screen for carbon dioxide soundings."""
