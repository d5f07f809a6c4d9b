//! Compiles the wire contract with protox, so that the build needs no protoc.

#[cfg(not(feature = "proto"))]
fn main() {}

#[cfg(feature = "proto")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use std::path::PathBuf;
    use std::{env, fs, io};

    use prost::Message;

    println!("cargo:rerun-if-changed=proto");
    let mut files = fs::read_dir("proto/grantd/v1")?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    files.sort();
    // Envoy's contract is not ours, so it stays out of the folder that clients compile.
    let envoy = "src/server/grpc/envoy/ext_authz.proto";
    println!("cargo:rerun-if-changed={envoy}");
    files.push(envoy.into());
    let descriptors = protox::compile(files, ["proto", "src/server/grpc"])?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    tonic_prost_build::configure().compile_fds(descriptors)?;
    let generated = out.join("grantd.v1.rs");
    let code = with_default_methods(&fs::read_to_string(&generated)?);
    fs::write(generated, code)?;
    Ok(())
}

/// Lets each method of a server's trait answer UNIMPLEMENTED by default, so that a new RPC does
/// not break a program that implements the trait. The option of tonic that does this also removes
/// the traits' stream types, which are released.
#[cfg(feature = "proto")]
fn with_default_methods(code: &str) -> String {
    const BODY: &str =
        r#" { let _ = request; Err(tonic::Status::unimplemented("not implemented")) }"#;

    let mut rewritten = String::new();
    let mut in_signature = false;
    for line in code.lines() {
        // The clients' methods begin with `pub`.
        in_signature |= line.trim_start().starts_with("async fn ");
        match line.strip_suffix(';') {
            Some(last_line) if in_signature => {
                rewritten.push_str(last_line);
                rewritten.push_str(BODY);
                in_signature = false;
            }
            _ => rewritten.push_str(line),
        }
        rewritten.push('\n');
    }
    rewritten
}
