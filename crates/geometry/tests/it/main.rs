//! Checks of the public interface against closed forms.

mod simple;
