"""Arguments, printing and output for the commands. The library never imports these."""
