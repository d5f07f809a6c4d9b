//! Compiles grantd's own contract, so that the floor decodes the same requests.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let descriptors = protox::compile(["grantd/v1/authorization.proto"], ["../../../proto"])?;
    println!("cargo:rerun-if-changed=../../../proto/grantd/v1/authorization.proto");
    tonic_prost_build::configure()
        .build_client(false)
        .generate_default_stubs(true)
        .compile_fds(descriptors)?;
    Ok(())
}
