"""stvf_report: the files of an output folder as one page of plots."""
