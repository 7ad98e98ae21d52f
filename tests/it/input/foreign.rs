//! What is no picture or video, but is taken for one.

use super::*;

#[test]
fn a_document_is_named_and_the_jpeg_in_it_is_not_shown() {
    let sandbox = Sandbox::new();
    let script = "
import zipfile
picture = Image.effect_noise((48, 32), 50).convert('RGB')
for name in 'a.pdf', 'a.eps', 'a.jpg': picture.save(name)
open('late.pdf', 'wb').write(b'\\r\\n' + open('a.pdf', 'rb').read())
open('a.bin', 'wb').write(b'a format that nobody knows' + open('a.jpg', 'rb').read() * 3)
with zipfile.ZipFile('a.docx', 'w') as archive: archive.write('a.jpg')
np.savez('a.npz', np.zeros((2, 2)))";
    pillow(&sandbox, script);
    for (name, words) in [
        ("a.pdf", "pdftoppm"),
        ("late.pdf", "PDF is not read"),
        ("a.eps", "PostScript"),
        ("a.docx", "office document"),
        ("a.npz", "numpy.save"),
        ("a.bin", "holds a JPEG"),
    ] {
        assert_says(&refusal(sandbox.path(name)), words);
    }
}

#[test]
fn an_address_is_refused_with_a_way_out_and_nothing_connects() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    for (scheme, rest) in [("rtsp", "cam"), ("http", "a%20b.mp4?at=1")] {
        let message = refusal(format!("{scheme}://{}/{rest}", listener.local_addr().unwrap()));
        assert_says(&message, "addresses are not opened");
        assert_says(&message, "ffmpeg -i URL -f yuv4mpegpipe - |");
    }
    assert_eq!(listener.accept().unwrap_err().kind(), std::io::ErrorKind::WouldBlock);
}
