import os
import re
import shutil
import subprocess
import unittest

from support import TestCase
from support.process import BUILD, SANITIZED


def output(*command, **options):
    return subprocess.run([str(word) for word in command], check=True, capture_output=True, text=True, **options).stdout


@unittest.skipIf(SANITIZED, "a sanitized build is never packaged")
class PackageTest(TestCase):
    def assert_indexes(self, program):
        devnet, db = self.devnet(scenario="storm", head=200), self.database()
        output(program, "backfill", "--node", devnet.url, "--db", db.conninfo, "--from", 1, cwd="/", env={})
        self.assert_history_matches(db, devnet, 1, 200)

    def test_install_stays_inside_its_prefix_and_works_there(self):
        prefix = self.folder()
        lines = output("cmake", "--install", BUILD, "--prefix", prefix).splitlines()
        installed = [line.partition("Installing: ")[2] for line in lines if "Installing: " in line]
        self.assertEqual([path for path in installed if not path.startswith(str(prefix))], [])
        self.assertEqual(os.listdir(prefix / "bin"), ["epochwatch"])
        self.assert_indexes(prefix / "bin/epochwatch")

    @unittest.skipUnless(shutil.which("dpkg-deb"), "this is no Debian system")
    def test_the_package_holds_what_a_service_needs_and_names_its_libraries(self):
        folder = self.folder()
        output("cpack", "-G", "DEB", "-B", folder, cwd=BUILD)
        (package,) = folder.glob("epochwatch_*.deb")
        modes = {line.split()[-1][1:]: line.split()[:2] for line in output("dpkg-deb", "-c", package).splitlines()}
        for path, mode in {
            "/usr/bin/epochwatch": "-rwxr-xr-x",
            "/lib/systemd/system/epochwatch.service": "-rw-r--r--",
            "/etc/epochwatch/epochwatch.env": "-rw-------",
            "/usr/share/epochwatch/prometheus/rules.yml": "-rw-r--r--",
            "/usr/share/epochwatch/grafana/dashboards/validator.json": "-rw-r--r--",
            "/usr/share/doc/epochwatch/alerts.md": "-rw-r--r--",
        }.items():
            self.assertEqual(modes.get(path), [mode, "root/root"], path)
        self.assertEqual(output("dpkg-deb", "-I", package, "conffiles").split(), ["/etc/epochwatch/epochwatch.env"])

        output("dpkg-deb", "-x", package, folder / "root")
        program = folder / "root/usr/bin/epochwatch"
        depends = {entry.split()[0] for entry in output("dpkg-deb", "-f", package, "Depends").split(",")}
        libraries = [line.split()[1] for line in output("objdump", "-p", program).splitlines() if "NEEDED" in line]
        self.assertGreater(len(libraries), 5)
        for library in libraries:
            owners = {line.split(":")[0] for line in output("dpkg-query", "-S", f"*/{library}").splitlines()}
            owners |= set(re.findall(r"[\w.+-]+", output("dpkg-query", "-W", "-f", "${Provides} ", *owners)))
            self.assertTrue(owners & depends, f"{library} comes from {owners}, and the package needs {depends}")
        self.assert_indexes(program)
