# The studies' own figures, by the recipe that repeats each. Nothing here was measured by us.
densenet-e1: {accuracy: 0.9980, macro_f1: 0.9891, macro_precision: 0.9834, macro_recall: 0.9963}
densenet-e2: {accuracy: 0.9963, macro_f1: 0.9891, macro_precision: 0.9894, macro_recall: 0.9942}
densenet-e3: {accuracy: 0.9970, macro_f1: 0.9639, macro_precision: 0.9375, macro_recall: 0.9992}
densenet-e4: {accuracy: 0.9994, macro_f1: 0.9919, macro_precision: 0.9844, macro_recall: 0.9998}
densenet-e5: {accuracy: 0.9970, macro_f1: 0.9892, macro_precision: 0.9859, macro_recall: 0.9927}
densenet-e6: {accuracy: 0.9987, macro_f1: 0.9954, macro_precision: 0.9939, macro_recall: 0.9971}
densenet-e7: {accuracy: 0.9990, macro_f1: 0.9664, macro_precision: 0.9523, macro_recall: 0.9802}
densenet-e8: {accuracy: 0.9995, macro_f1: 0.9802, macro_precision: 0.9742, macro_recall: 0.9865}
densenet-e9: {accuracy: 0.9987, macro_f1: 0.9839, macro_precision: 0.9733, macro_recall: 0.9912}
densenet-e10: {accuracy: 0.9995, macro_f1: 0.9901, macro_precision: 0.9847, macro_recall: 0.9959}
densenet-e1-1d: {accuracy: 0.9756}
densenet-e2-1d: {accuracy: 0.9765}
taguchi-four-classes: {accuracy: 0.9720, macro_f1: 0.9651, macro_precision: 0.9673, macro_recall: 0.9631}
taguchi-raw: {accuracy: 0.9679, macro_f1: 0.9452, macro_precision: 0.9612, macro_recall: 0.9319}
taguchi-denoised: {accuracy: 0.9647, macro_f1: 0.9414, macro_precision: 0.9511, macro_recall: 0.9327}
# The macro precision, recall and specificity are our means of this study's figures by class.
acharya-1: {macro_f1: 0.715, kappa: 0.914, macro_precision: 0.696, macro_recall: 0.736, macro_specificity: 0.988}
acharya-2: {macro_f1: 0.720, kappa: 0.927, macro_precision: 0.763, macro_recall: 0.687, macro_specificity: 0.981}
acharya-3: {macro_f1: 0.293, kappa: 0.251, macro_precision: 0.277, macro_recall: 0.356}
# A sweep's are by trial.
taguchi-optimizers:
  raw, sgd: {accuracy: 0.9679}
  raw, adam: {accuracy: 0.9302}
  raw, rmsprop: {accuracy: 0.9481}
  denoised, sgd: {accuracy: 0.9647}
  denoised, adam: {accuracy: 0.9517}
  denoised, rmsprop: {accuracy: 0.9237}
mitbih-ft:
  MIT-BIH-FT: {accuracy: 0.9847}
ecgdl-form:
  beats 2.4 s, acharya: {macro_f1: 0.606}
  beats 2.4 s, resnet1d: {macro_f1: 0.629}
  beats 2.4 s, gruattnet: {macro_f1: 0.598}
  beats 2.4 s, rtacnn: {macro_f1: 0.622}
ecgdl-rhythm:
  windows 2.5 s, resnet1d: {macro_f1: 0.4719}
ecgdl-intra-inter:
  acharya, intra-patient: {macro_f1: 0.955}
  acharya, inter-patient: {macro_f1: 0.4901}
  resnet1d, intra-patient: {macro_f1: 0.9647}
  resnet1d, inter-patient: {macro_f1: 0.5067}
