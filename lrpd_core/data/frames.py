from lrpd_core.readers.prices import as_frame as as_frame
