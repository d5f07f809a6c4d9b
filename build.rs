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
    Ok(())
}
