"""The torch dataset, sampling, augmentation and SMOTE."""
