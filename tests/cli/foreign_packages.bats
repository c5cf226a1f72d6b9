#!/usr/bin/env bats
# The kinds of file that are zips, as their own readers take them.

load helpers
load foreign

setup() {
    fresh_folder
    needs python3 unzip
}

# starts_with ZIP NAME...: these are its first members, in its directory and in its bytes.
starts_with() {
    local IFS=$'\n'
    unzip -qt "$1"
    same "$(unzip -Z1 "$1" | head -n $(($# - 1)))" "${*:2}"
    python3 -c 'import sys, zipfile
offsets = [member.header_offset for member in zipfile.ZipFile(sys.argv[1]).infolist()]
assert offsets[0] == 0 and offsets == sorted(offsets)' "$1"
}

jar_tree() {
    mkdir -p tree/META-INF/services tree/org
    echo 'Manifest-Version: 1.0' >tree/META-INF/MANIFEST.MF
    touch tree/META-INF/{A.SF,A.RSA,LICENSE,services/B.SF}
    noise 1 1500000 >tree/A.class
    seq 1000 >tree/org/B.class
    ln tree/A.class tree/org/C.class
    set_times tree
}

@test "each ending of the family gives a zip, without an entry for its top" {
    mkdir tree
    echo text >tree/file
    for ending in whl jar war ear apk aar EPUB docx xlsx pptx odt ods nupkg vsix xpi kmz; do
        expect 0 harc create -C tree "a.$ending" .
        same "$(unzip -Z1 "a.$ending")" file
    done
}

@test "a jar starts with its manifest and signatures, from any source and to any output" {
    jar_tree
    harc create -q -C tree a.jar .
    starts_with a.jar META-INF/ META-INF/{MANIFEST.MF,A.RSA,A.SF} A.class META-INF/LICENSE
    unzip -q a.jar -d out
    diff -r tree out
    harc create -q -j 3 -C tree --format jar - . | cmp - a.jar
    harc create -q -C tree --format jar - . >redirected
    cmp redirected a.jar
    tar -C tree --sort=name -cf - . | harc convert -q - converted.war
    cmp converted.war a.jar
}

@test "--keep-order keeps the order given, even in a jar" {
    jar_tree
    harc create -q --keep-order -C tree a.jar org/B.class META-INF/MANIFEST.MF
    starts_with a.jar org/B.class META-INF/MANIFEST.MF
}

@test "JarInputStream finds the manifest" {
    needs java
    jar_tree
    harc create -q -C tree a.jar .
    cat >Show.java <<'END'
class Show {
    public static void main(String[] words) throws Exception {
        var manifest = new java.util.jar.JarInputStream(System.in).getManifest();
        System.out.print(manifest.getMainAttributes().getValue("Manifest-Version"));
    }
}
END
    same "$(java Show.java <a.jar)" 1.0
}

@test "an epub or an odt has its mimetype at byte 38, however well that would shrink" {
    mkdir -p tree/META-INF
    touch tree/META-INF/container.xml
    type=application/$(printf %0100d 0)
    printf %s "$type" >tree/mimetype
    touch -d @1000000001 tree/mimetype
    for ending in epub odt; do
        harc create -q -C tree "a.$ending" .
        same "$(head -c 150 "a.$ending" | tail -c +31)" "mimetype$type"
        expect 0 harc test --compare tree "a.$ending"
    done
}

@test "Office's packages, a kmz and an apk have what their readers need" {
    mkdir -p tree/_rels
    touch tree/{A,'[Content_Types].xml',_rels/.rels,doc.kml}
    seq 1000 >tree/resources.arsc
    for ending in docx kmz apk zip; do
        harc create -q -C tree "a.$ending" A '[Content_Types].xml' _rels doc.kml resources.arsc
    done
    starts_with a.docx '[Content_Types].xml' _rels/.rels A
    starts_with a.kmz doc.kml A
    starts_with a.zip A
    [[ $(unzip -Z a.apk resources.arsc) == *' stor '* ]]
}

@test "pip installs a wheel" {
    python3 -m pip --version || skip 'pip is not installed'
    mkdir -p tree/p-1.dist-info
    echo 'value = 7' >tree/p.py
    printf '%s\n' 'Metadata-Version: 2.1' 'Name: p' 'Version: 1' >tree/p-1.dist-info/METADATA
    printf '%s\n' 'Wheel-Version: 1.0' 'Root-Is-Purelib: true' 'Tag: py3-none-any' \
        >tree/p-1.dist-info/WHEEL
    printf '%s,,\n' p.py p-1.dist-info/{METADATA,WHEEL,RECORD} >tree/p-1.dist-info/RECORD
    harc create -q -C tree p-1-py3-none-any.whl .
    python3 -m pip -q --isolated --disable-pip-version-check install --no-index --no-cache-dir \
        --target site p-1-py3-none-any.whl
    cmp tree/p.py site/p.py
}

@test "-f replaces a document only with a whole folder, since its name may be that of an input" {
    mkdir tree
    touch tree/old new
    harc create -q -C tree a.docx old
    cp a.docx a.whl
    expect 2 harc create -f a.docx new
    same "$(harc list a.docx)" old
    expect 0 harc create -f -C tree a.docx .
    expect 0 harc create -f a.whl new
}

@test "a reproducible zip is the same in any time zone" {
    touch file
    SOURCE_DATE_EPOCH=1000000000 TZ=EAST-9 harc create -q --reproducible east.zip file
    SOURCE_DATE_EPOCH=1000000000 TZ=WEST+5 harc create -q --reproducible west.zip file
    cmp east.zip west.zip
    expect 0 python3 -m zipfile -l east.zip
    prints '2001-09-09 01:46:40'
}
