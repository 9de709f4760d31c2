//! Reading a page as HTML.
