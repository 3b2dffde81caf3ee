//! Tests of the real binary and of the library's public API. They are one program, to link once.

mod architecture;
mod command_line;
mod crashes;
mod file_kinds;
mod gift_commands;
mod gift_homes;
mod gift_replay;
mod gift_scores;
mod http_api;
mod http_guards;
mod identities;
mod library;
mod manual;
mod model_downloads;
mod models;
mod mrml_examples;
mod mrml_protocol;
mod onnx_models;
mod other_tools;
mod quality;
mod replicas;
mod routing;
mod stored_home;
mod support;
mod updates;
