# Your own measurements. Cobaya's bao_data files are read as they are.

# A table of z, value, error and quantity. A quantity is DV_over_rs, DM_over_rs, DH_over_rs,
# DA_over_rs, rs_over_DV, Hz_rs or F_AP; or H in km/s/Mpc; or DM, DA or DL in Mpc
data_file: null
# The file of the rows' total covariance, which takes the place of the errors
covariance: null
# The fiducial sound horizon in Mpc, if the table holds rs in units of it
rs_fid: null
# Evaluations per second
speed: 150000
