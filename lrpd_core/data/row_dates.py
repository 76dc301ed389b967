from lrpd_core.readers.prices import dates_in as dates_in
