#include "recording/samples/samples.hpp"

namespace rigscope::samples {

const std::string trc =
    "PathFileType\t4\t(X/Y/Z)\ttrial.trc\n"
    "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\n"
    "60.00\t60.00\t9\t3\tmilimeters\t60.00\n"
    "Frame#\tTime\tHip\t\t\t\t\t\tHip\t\t\n"
    "\t\tX1\tY1\tZ1\tX2\tY2\tZ2\tX3\tY3\tZ3\n"
    "\n"
    "1\t0.000\t1.5\t2.5\t3.5\t4.5\t5.5\t6.5\t7.5\t8.5\t9.5\n"
    "2\t0.017\t\t\t\tNaN\tNaN\tNaN\t0\t0\t0\n"
    "4\t0.050\t2.5\t2.5\t3.5\t4.5\t5.5\t6.5\n";

const std::string nexus =
    "Events\n100\nSubject,Context,Name,Time (s),Description\nAnn,Left,Foot Strike,1.5,\n\n"
    "Devices\n200\n,,Plate - Force,,,EMG\nFrame,Sub Frame,Fx,Fy,Fz,VL\n,,N,N,N,V\n"
    "1,0,1.5,2,3,0.1\n1,1,1.5,2,3,0.2\n2,0,1.5,2,3,0.3\n2,1,1.5,2,3,0.4\n\n"
    "Trajectories\n100\n,,Ann:Toe,,,Ann:Heel,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n,,mm,mm,mm,mm,mm,mm\n"
    "1,0,1.5,2.5,3.5,,,\n2,0,2.5,2.5,3.5,4.5,5.5,6.5\n\n"
    "Objects\n100\n,,Wand,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,deg,deg,deg,mm,mm,mm\n"
    "1,0,0,0,90,7.5,8,9\n2,0,0,0,90,7.5,8,9\n";

const std::string vicon_legacy =
    "Title\nDate:\nNotes:,\"\"\n\nTRAJECTORIES\n100,Hz\n,Toe,,,LKneeAngles,,\n"
    "Field #,X,Y,Z,X,Y,Z\n1,1.5,2.5,3.5,0,0,0\n2,2.5,2.5,3.5,10.5,0,0\n";

const std::string motive =
    "Format Version,1.23,Take Name,\"a, b\",Capture Frame Rate,240.0,Export Frame Rate,120.0,"
    "Total Exported Frames,2,Rotation Type,Quaternion,Length Units,Centimeters\n\n"
    ",Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,"
    "Marker,Marker,Marker\n"
    ",Name,Wand,Wand,Wand,Wand,Wand,Wand,Wand,Wand,Wand:1,Wand:1,Wand:1\n"
    ",ID,A,A,A,A,A,A,A,A,B,B,B\n"
    ",,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Mean Marker Error,"
    "Position,Position,Position\n"
    "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,,X,Y,Z\n"
    "0,0.000000,0.0,0.0,0.0,1.0,0.0,0.0,0.0,,,,\n"
    "1,0.008333,0.0,0.6,0.0,0.8,1.5,2.5,3.5,0.01,4.5,5.5,6.5\n";

const std::string qualisys_3d =
    "NO_OF_FRAMES\t2\nNO_OF_MARKERS\t2\nFREQUENCY\t500\nDESCRIPTION\t--\n"
    "TIME_STAMP\t2023-09-23, 10:49:15.914\t120037.30238660\nDATA_INCLUDED\t3D\n"
    "EVENT\tStart\t1\t0.0\nMARKER_NAMES\tKnee Hinge\tB\n"
    "Frame\tTime\tKnee Hinge X\tKnee Hinge Y\tKnee Hinge Z\tB X\tB Y\tB Z\n"
    "11\t0.020\t1.500\t2.500\t3.500\t0.000\t0.000\t0.000\n"
    "12\t0.022\t2.500\t2.500\t3.500\t4.500\t5.500\t6.500\n";

// The first body is turned by 90 degrees about z; the matrix is listed by columns.
const std::string qualisys_6d =
    "NO_OF_FRAMES\t2\nNO_OF_BODIES\t2\nFREQUENCY\t100\nDATA_INCLUDED\t6D\nBODY_NAMES\tA\tB\n"
    "1.5\t2.5\t3.5\t0\t0\t90\t0.2\t0\t1\t0\t-1\t0\t0\t0\t0\t1\t\t"
    "4.5\t5.5\t6.5\t0\t0\t0\t0.2\t1\t0\t0\t0\t1\t0\t0\t0\t1\n"
    "1.5\t2.5\t3.5\t0\t0\t90\t0.2\t0\t1\t0\t-1\t0\t0\t0\t0\t1\t\t"
    "0\t0\t0\t0\t0\t0\t-1\t0\t0\t0\t0\t0\t0\t0\t0\t0\n";

const std::string xsens =
    "// Start Time: Unknown\n// Update Rate: 40.0Hz\n"
    "PacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z\tQuat_q0\tQuat_q1\tQuat_q2\tQuat_q3\n"
    "65533\t\t0.5\t0.5\t9.5\t1.0\t0\t0\t0\n65534\t\t0.5\t0.5\t9.5\t1.0\t0\t0\t0\n"
    "65535\t\t0.5\t0.5\t9.5\t1.0\t0\t0\t0\n00001\t\t0.5\t0.5\t9.5\t1.0\t0\t0\t0\n"
    "00002\t\t0.5\t0.5\t9.5\t1.0\t0\t0\t0\n";

}  // namespace rigscope::samples
