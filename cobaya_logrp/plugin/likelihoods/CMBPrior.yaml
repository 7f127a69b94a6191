# A compressed CMB. Never combine it with a CMB likelihood.

# desi_dr2: theta*, ombh2 and ombh2 + omch2, as DESI DR2 uses them
# lemos_lewis: theta*, ombh2 and omch2, from the same chains
# planck2018: R, l_a and ombh2, for a flat universe
# planck_act, act: the same from ACT DR6 with and without Planck, as a third party compressed them
# planck2015: the same from Planck 2015, equal to logrp.PlanckDistancePrior
# thetastar: the angle alone
variant: desi_dr2
# Summed into chi2__CMB
type: CMB
# Names under which Cobaya looks for a proposal covariance
aliases: [CMBPrior]
# Evaluations per second
speed: 300000
