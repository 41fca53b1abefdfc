"""An import path that release 0.1 promised. The studies are in `nmi_analysis`."""
